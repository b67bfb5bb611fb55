"""The nodes, their clients, and the plumbing that they share. The only importer of rclpy."""
