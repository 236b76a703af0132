//! akd's verdict on lookups and histories.

use akd::{
    client::{key_history_verify, lookup_verify},
    proto::specs::types,
    AkdLabel, Configuration, Digest, HistoryParams, HistoryProof, HistoryVerificationParams,
    LookupProof, VerifyResult,
};
use protobuf::Message;

use crate::{arguments, failure::Failure};

struct Claim {
    key: Vec<u8>,
    epoch: u64,
    root: Digest,
    name: AkdLabel,
    proof: Vec<u8>,
}

pub fn verify_lookup<C: Configuration>(words: &[&str]) -> Result<String, Failure> {
    let claim = read_claim(words)?;
    let message = types::LookupProof::parse_from_bytes(&claim.proof).map_err(Failure::invalid)?;
    let proof = LookupProof::try_from(&message).map_err(Failure::invalid)?;
    lookup_verify::<C>(&claim.key, claim.root, claim.epoch, claim.name, proof)
        .map(|version| describe(&[version]))
        .map_err(Failure::invalid)
}

pub fn verify_history<C: Configuration>(
    words: &[&str],
    history_params: HistoryParams,
    allow_pruned: bool,
) -> Result<String, Failure> {
    let claim = read_claim(words)?;
    let message = types::HistoryProof::parse_from_bytes(&claim.proof).map_err(Failure::invalid)?;
    let proof = HistoryProof::try_from(&message).map_err(Failure::invalid)?;
    let rules = if allow_pruned {
        HistoryVerificationParams::AllowMissingValues { history_params }
    } else {
        HistoryVerificationParams::Default { history_params }
    };
    key_history_verify::<C>(
        &claim.key,
        claim.root,
        claim.epoch,
        claim.name,
        proof,
        rules,
    )
    .map(|versions| describe(&versions))
    .map_err(Failure::invalid)
}

fn read_claim(words: &[&str]) -> Result<Claim, Failure> {
    let [key, epoch, root, name, proof] = words else {
        return Err(Failure::CannotRun(
            "a claim is KEY EPOCH ROOT NAME PROOF".into(),
        ));
    };
    Ok(Claim {
        key: hex::decode(key)?,
        epoch: arguments::count(epoch)?,
        root: arguments::root_hash(root)?,
        name: arguments::name(name)?,
        proof: hex::decode(proof)?,
    })
}

fn describe(versions: &[VerifyResult]) -> String {
    let words: Vec<String> = versions
        .iter()
        .map(|entry| {
            format!(
                "{}/{}/{}",
                entry.version,
                entry.epoch,
                hex::encode(&entry.value.0)
            )
        })
        .collect();
    format!("valid {}", words.join(" "))
}
