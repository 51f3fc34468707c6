"""The short benchmark: did any family of problems get worse?"""
