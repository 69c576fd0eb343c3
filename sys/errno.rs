// SPDX-License-Identifier: GPL-2.0

//! Error numbers as constants, since the `kernel` crate lacks some and hides the others' values.

use kernel::{bindings, error::Error};

/// Negative, as the kernel returns it.
#[derive(Clone, Copy)]
pub(crate) struct Errno(pub(crate) i32);

impl From<Errno> for Error {
    fn from(errno: Errno) -> Self {
        Self::from_errno(errno.0)
    }
}

macro_rules! errnos {
    ($($name:ident)*) => {
        $(pub(crate) const $name: Errno = Errno((bindings::$name as i32).wrapping_neg());)*
    };
}

errnos!(EBADF EDQUOT EFAULT EINVAL ENOMEM ENOSPC EOPNOTSUPP EPERM EPROTO ESRCH);

pub(crate) const NONE: Errno = Errno(0);
