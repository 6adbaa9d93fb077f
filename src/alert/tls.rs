//! The authorities that may vouch for the mail server and the token server.

use anyhow::{Context, Result};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

/// The system's own, and those in the PEM of `mail.ca_file`.
pub fn roots(authority: Option<&str>) -> Result<Vec<CertificateDer<'static>>> {
    let mut roots = rustls_native_certs::load_native_certs().certs;
    for root in CertificateDer::pem_slice_iter(authority.unwrap_or_default().as_bytes()) {
        let root = root.ok().filter(|root| rustls::RootCertStore::empty().add(root.clone()).is_ok());
        roots.push(root.context("mail.ca_file is not a PEM certificate")?);
    }
    Ok(roots)
}
