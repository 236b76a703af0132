//! Reads the values on the command line and in scripts.

use std::num::NonZeroU64;

use akd::{local_auditing::AuditBlobName, AkdLabel, Digest, HistoryParams};
use ed25519_dalek::SigningKey;

use crate::{failure::Failure, quorum::Authority};

pub fn step(epoch: &str, previous: &str, current: &str) -> Result<AuditBlobName, Failure> {
    Ok(AuditBlobName {
        epoch: count(epoch)?,
        previous_hash: root_hash(previous)?,
        current_hash: root_hash(current)?,
    })
}

pub fn count(text: &str) -> Result<u64, Failure> {
    text.parse()
        .map(NonZeroU64::get)
        .map_err(|_| Failure::CannotRun(format!("{text} is not a whole number above 0")))
}

pub fn root_hash(text: &str) -> Result<Digest, Failure> {
    hex::FromHex::from_hex(text)
        .map_err(|_| Failure::CannotRun(format!("{text} is not 32 bytes of hex")))
}

pub fn authority(words: &[&str]) -> Result<Authority, Failure> {
    match words {
        [] => Ok(Authority::Source),
        [quorum_id, secret_key] => Ok(Authority::Publisher {
            quorum_id: quorum_id.to_string(),
            key: Box::new(SigningKey::from_bytes(&hex::FromHex::from_hex(secret_key)?)),
        }),
        _ => Err(Failure::CannotRun(
            "give both QUORUM_ID and SECRET_KEY".into(),
        )),
    }
}

pub fn name(text: &str) -> Result<AkdLabel, Failure> {
    Ok(AkdLabel(hex::decode(text)?))
}

pub fn extent(text: &str) -> Result<HistoryParams, Failure> {
    match text {
        "all" => Ok(HistoryParams::Complete),
        _ => Ok(HistoryParams::MostRecent(count(text)?.try_into()?)),
    }
}
