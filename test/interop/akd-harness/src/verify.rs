//! `verify`: akd's verdict on one audit blob. The benchmark times this, so it adds no work of its own.

use std::path::Path;

use akd::{
    auditor::verify_consecutive_append_only, local_auditing::AuditBlobName, proto::specs::types,
    Configuration, SingleAppendOnlyProof,
};
use protobuf::Message;

use crate::failure::Failure;

/// The step's epoch is the one that it ends at.
pub async fn verify_blob<C: Configuration>(
    file: &Path,
    step: AuditBlobName,
) -> Result<(), Failure> {
    let proof = read_proof(file)?;
    verify_consecutive_append_only::<C>(&proof, step.previous_hash, step.current_hash, step.epoch)
        .await
        .map_err(Failure::invalid)?;
    let (inserted, unchanged) = (proof.inserted.len(), proof.unchanged_nodes.len());
    println!("valid: {inserted} inserted, {unchanged} unchanged");
    Ok(())
}

/// Decodes as `AuditBlob::decode` does, but frees each form of the proof once the next one exists.
fn read_proof(file: &Path) -> Result<SingleAppendOnlyProof, Failure> {
    let message = types::SingleAppendOnlyProof::parse_from_bytes(&std::fs::read(file)?)
        .map_err(Failure::invalid)?;
    SingleAppendOnlyProof::try_from(&message).map_err(Failure::invalid)
}
