"""De novo sequencing: the spectrum graph, its best paths, their reranking, and sequence tags."""
