"""What is modelled: species, size classes, resource and fishing."""
