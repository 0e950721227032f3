"""What holds over all pairs of links: ξ and Λ, distances, Braess cases, inversions and dipoles."""
