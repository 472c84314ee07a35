"""What options, convertibles and bonds are worth, and the risk factors that their prices imply."""
