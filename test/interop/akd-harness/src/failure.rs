//! Keeps akd's verdict apart from the harness's own trouble, so that no test mistakes the two.

use std::process::ExitCode;

pub enum Failure {
    /// akd refused the proof, or the quorum an epoch.
    Invalid(String),
    CannotRun(String),
}

impl Failure {
    pub fn invalid(reason: impl std::fmt::Display) -> Self {
        Self::Invalid(reason.to_string())
    }

    pub fn report(self) -> ExitCode {
        let (code, message) = match self {
            Self::Invalid(reason) => (1, format!("invalid: {reason}")),
            Self::CannotRun(reason) => (2, reason),
        };
        eprintln!("{message}");
        ExitCode::from(code)
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::CannotRun(error.to_string())
    }
}
