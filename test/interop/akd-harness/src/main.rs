//! Drives the real akd crate. Exits with 0 when done or valid, 1 when invalid, 2 when it cannot run.

mod arguments;
mod client;
mod failure;
mod log;
mod publish;
mod quorum;
mod script;
mod verify;

use std::process::ExitCode;

use akd::{Configuration, ExampleLabel, ExperimentalConfiguration, WhatsAppV1Configuration};

use failure::Failure;
use quorum::Quorum;

const USAGE: &str = "usage: akd-harness verify CONFIG FILE EPOCH PREVIOUS CURRENT
       akd-harness log CONFIG DIR SEED EPOCHS LEAVES
       akd-harness script CONFIG FILE
       akd-harness publish CONFIG DIR EPOCHS NAMES URL[,URL...] NAMESPACE [QUORUM_ID SECRET_KEY]
CONFIG is whatsapp_v1, or experimental with the domain label ExampleLabel.";

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    match run(&words) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn run(words: &[&str]) -> Result<(), Failure> {
    // One worker per core, so that akd's parallel insertion can use them all.
    let runtime = tokio::runtime::Runtime::new()?;
    runtime.block_on(async {
        match words {
            [command, "whatsapp_v1", rest @ ..] => {
                run_command::<WhatsAppV1Configuration>(command, rest).await
            }
            [command, "experimental", rest @ ..] => {
                run_command::<ExperimentalConfiguration<ExampleLabel>>(command, rest).await
            }
            _ => Err(Failure::CannotRun(USAGE.into())),
        }
    })
}

async fn run_command<C: Configuration>(command: &str, rest: &[&str]) -> Result<(), Failure> {
    match (command, rest) {
        ("verify", [file, epoch, previous, current]) => {
            let step = arguments::step(epoch, previous, current)?;
            verify::verify_blob::<C>(file.as_ref(), step).await
        }
        ("script", [file]) => script::run_script::<C>(file.as_ref()).await,
        ("log", [dir, seed, epochs, leaves]) => {
            let (epochs, leaves) = (arguments::count(epochs)?, arguments::count(leaves)?);
            log::write_log::<C>(dir.as_ref(), seed, epochs, leaves).await
        }
        ("publish", [dir, epochs, names, urls, namespace, publisher @ ..]) => {
            let (epochs, names) = (arguments::count(epochs)?, arguments::count(names)?);
            let quorum = Quorum {
                urls: urls.split(',').map(String::from).collect(),
                namespace: namespace.to_string(),
                authority: arguments::authority(publisher)?,
            };
            publish::run_directory::<C>(dir.as_ref(), epochs, names, &quorum).await
        }
        _ => Err(Failure::CannotRun(USAGE.into())),
    }
}
