//! Has a quorum sign an epoch over HTTP, as `docs/publishing.md` describes.

use akd::local_auditing::AuditBlob;
use ed25519_dalek::{Signer, SigningKey};
use serde_json::json;
use sha2::{Digest, Sha256};
use ureq::{http::Response, Agent, Body};

use crate::failure::Failure;

pub enum Authority {
    Publisher {
        quorum_id: String,
        key: Box<SigningKey>,
    },
    /// The members read the blob from the namespace's source.
    Source,
}

pub struct Quorum {
    /// The members' HTTP addresses, in the order in which they are tried.
    pub urls: Vec<String>,
    pub namespace: String,
    pub authority: Authority,
}

impl Quorum {
    /// Returns the attestation, as JSON. A member that is down or answers 503 is passed over.
    pub fn have_signed(&self, blob: &AuditBlob) -> Result<String, Failure> {
        let config = Agent::config_builder().http_status_as_error(false);
        let agent: Agent = config.build().into();
        let mut failures = Vec::new();
        for url in &self.urls {
            match self.send(&agent, url, blob) {
                Err(error) => failures.push(format!("{url}: {error}")),
                Ok(mut response) => {
                    let answer = response.body_mut().read_to_string()?;
                    match response.status().as_u16() {
                        200 => return Ok(answer),
                        503 => failures.push(format!("{url}: {answer}")),
                        status => return Err(Failure::invalid(format!("{status} {answer}"))),
                    }
                }
            }
        }
        Err(Failure::CannotRun(failures.join("\n")))
    }

    fn send(
        &self,
        agent: &Agent,
        url: &str,
        blob: &AuditBlob,
    ) -> Result<Response<Body>, ureq::Error> {
        let base = format!("{url}/namespaces/{}", self.namespace);
        let (epoch, current) = (blob.name.epoch, hex::encode(blob.name.current_hash));
        let Authority::Publisher { quorum_id, key } = &self.authority else {
            let announcement = json!({ "epoch": epoch, "digest": current });
            return agent
                .post(format!("{base}/audits"))
                .send(announcement.to_string());
        };
        let proof_hash = hex::encode(Sha256::digest(&blob.data));
        // serde_json sorts the keys and writes no spaces, which is the canonical form.
        let statement = json!({
            "quorum": quorum_id,
            "namespace": self.namespace,
            "epoch": epoch,
            "previous": hex::encode(blob.name.previous_hash),
            "current": current,
            "proofHash": proof_hash,
            "proofBytes": blob.data.len(),
        });
        let signature = key.sign(format!("quorate/1/publication\n{statement}").as_bytes());
        agent
            .put(format!("{base}/epochs/{}", blob.name))
            .header("Quorate-Proof-Hash", proof_hash)
            .header("Quorate-Signature", hex::encode(signature.to_bytes()))
            .send(&blob.data)
    }
}
