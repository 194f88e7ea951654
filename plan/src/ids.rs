//! Indices into the lists of a plan, each of its own type.

use serde::Serialize;
use std::ops::{Index, IndexMut};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
        pub struct $name(pub usize);

        impl $name {
            /// Each item of a list with its index.
            pub fn each<T>(list: &[T]) -> impl Iterator<Item = (Self, &T)> + Clone {
                (0..).map(Self).zip(list)
            }

            /// Adds an item to a list, and gives its index.
            pub fn push<T>(list: &mut Vec<T>, item: T) -> Self {
                list.push(item);
                Self(list.len() - 1)
            }
        }

        impl<T> Index<$name> for Vec<T> {
            type Output = T;

            fn index(&self, id: $name) -> &T {
                &self[id.0]
            }
        }

        impl<T> IndexMut<$name> for Vec<T> {
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0]
            }
        }
    )*};
}

ids! {
    /// One of a plan's [spaces](crate::Space).
    SpaceId;
    /// One of a plan's [sets of nodes](crate::NodeSet).
    SetId;
    /// One of a plan's [variables](crate::Variable). The parameters come first, in their own order.
    VariableId;
    /// One of a plan's [kernels](crate::Kernel).
    KernelId;
}
