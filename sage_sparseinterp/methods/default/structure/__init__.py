"""What is learnt of an output before its terms: degrees, factors and bounds."""
