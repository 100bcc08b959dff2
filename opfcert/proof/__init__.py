"""The certificate and its checker. docs/certificates.md says what is proved and gives the file format."""
