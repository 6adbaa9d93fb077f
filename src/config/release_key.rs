//! The key that a releaser holds. The configuration and the log have only its digest, so whoever
//! runs the service cannot release in that person's name. It is random, so a plain hash is enough.

use std::io::Read;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

const PREFIX: &str = "sha256:";

pub fn new() -> Result<String> {
    let mut key = [0; 32];
    let drawn = std::fs::File::open("/dev/urandom").and_then(|mut random| random.read_exact(&mut key));
    drawn.context("cannot draw a random key").map(|()| hex::encode(key))
}

pub fn digest(key: &str) -> String {
    format!("{PREFIX}{}", hex::encode(Sha256::digest(key.trim())))
}

pub fn is_digest(text: &str) -> bool {
    let is_digit = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    text.strip_prefix(PREFIX).is_some_and(|digits| digits.len() == 64 && digits.bytes().all(is_digit))
}
