"""Part rates by MIL-HDBK-217F Notice 2, and the shares of failure modes of MIL-HDBK-338B."""
