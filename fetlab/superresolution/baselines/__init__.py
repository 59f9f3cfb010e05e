"""What the super-resolvers are measured against."""
