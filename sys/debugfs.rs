// SPDX-License-Identifier: GPL-2.0

//! Files in debugfs. Failing to make one is no error, as everywhere in the kernel.

use super::{glue, text, Name};
use crate::debug::StateFile;
use kernel::{bindings, sync::Arc};

/// A file or directory, which is removed when this is dropped. That may sleep.
///
/// # Invariants
///
/// `dentry` is what debugfs returned, which may be an error. It is valid, since only dropping
/// this value or its parent can remove it.
pub(crate) struct Entry {
    dentry: *mut bindings::dentry,
    _parent: Option<Arc<Entry>>,
    _content: Option<Arc<StateFile>>,
}

// SAFETY: debugfs may be used from any thread.
unsafe impl Send for Entry {}
// SAFETY: It does its own locking.
unsafe impl Sync for Entry {}

impl Entry {
    pub(crate) fn directory(parent: Option<&Arc<Self>>, name: &Name) -> Self {
        let above = parent.map_or(core::ptr::null_mut(), |parent| parent.dentry);
        // SAFETY: The name ends in a zero. debugfs takes null, an error or a valid parent.
        let dentry = unsafe { glue::rust_binder_debugfs_dir(name.as_ptr(), above) };
        Self {
            dentry,
            _parent: parent.cloned(),
            _content: None,
        }
    }

    pub(crate) fn file(parent: &Arc<Self>, name: &Name, content: Arc<StateFile>) -> Self {
        let data = Arc::as_ptr(&content).cast_mut().cast();
        // SAFETY: As above. The content is kept until the file has been removed, and removal waits
        // for those who are opening it.
        let dentry = unsafe {
            glue::rust_binder_debugfs_file(name.as_ptr(), parent.dentry, data, &text::FROM_INODE.0)
        };
        Self {
            dentry,
            _parent: Some(parent.clone()),
            _content: Some(content),
        }
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        // SAFETY: By the invariant, it is valid or an error, which is ignored.
        unsafe { glue::rust_binder_debugfs_remove(self.dentry) }
    }
}
