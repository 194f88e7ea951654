//! Why a part of the analysis has no answer.

use std::fmt;

pub type Outcome<T> = Result<T, Obstacle>;

#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// The budget of work is spent.
    TooLarge,
    /// A series needs more terms than were taken.
    Imprecise,
    /// A value is not finite at the sample point.
    Undefined,
    /// The limit depends on how the steps shrink relative to each other.
    MixedSteps,
    /// Something that the method does not cover.
    Beyond(String),
}

impl Obstacle {
    pub fn beyond<T>(reason: impl Into<String>) -> Outcome<T> {
        Err(Self::Beyond(reason.into()))
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::TooLarge => "its expansion grows too large",
            Self::Imprecise => "a divisor or a condition in it vanishes to every order tried",
            Self::Undefined => "it, or the equation, has no finite Taylor series there",
            Self::MixedSteps => "it has no Taylor series in the steps",
            Self::Beyond(reason) => reason,
        })
    }
}
