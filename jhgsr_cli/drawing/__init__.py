"""What both products draw with: colours, HTML templates, and pictures of networks."""
