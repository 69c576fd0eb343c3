// SPDX-License-Identifier: GPL-2.0

//! A circular, doubly linked list of keys.

/// A value's place in a list. Changing it takes the container by `&mut`, hence the owner's lock.
pub(crate) struct Link<K> {
    previous: Option<K>,
    next: Option<K>,
}

impl<K> Default for Link<K> {
    fn default() -> Self {
        Self {
            previous: None,
            next: None,
        }
    }
}

impl<K> Link<K> {
    pub(crate) fn is_linked(&self) -> bool {
        self.next.is_some()
    }
}

/// A container whose values hold links.
pub(crate) trait Links<K> {
    fn link(&mut self, key: K) -> Option<&mut Link<K>>;
}

#[derive(Clone, Copy)]
pub(crate) struct List<K> {
    front: Option<K>,
}

impl<K> Default for List<K> {
    fn default() -> Self {
        Self { front: None }
    }
}

impl<K: Copy + PartialEq> List<K> {
    #[inline]
    pub(crate) fn front(&self) -> Option<K> {
        self.front
    }

    /// The member behind `key`, if `key` is linked and not the last.
    pub(crate) fn after(&self, links: &mut impl Links<K>, key: K) -> Option<K> {
        let next = links.link(key)?.next?;
        (Some(next) != self.front).then_some(next)
    }

    /// The member in front of `key`, or the last.
    pub(crate) fn before(&self, links: &mut impl Links<K>, key: Option<K>) -> Option<K> {
        if key == self.front {
            return None;
        }
        links.link(key.or(self.front)?)?.previous
    }

    /// A shortcut for a caller that has the link at hand. Fails unless the list is empty.
    #[inline(always)]
    pub(crate) fn start_with(&mut self, link: &mut Link<K>, key: K) -> Option<()> {
        self.front
            .is_none()
            .then(|| (self.front, link.previous, link.next) = (Some(key), Some(key), Some(key)))
    }

    /// A shortcut for a caller that has the front's link at hand. Fails unless that is the only one.
    #[inline(always)]
    pub(crate) fn end_with(&mut self, link: &mut Link<K>) -> Option<()> {
        (link.next == self.front)
            .then(|| (self.front, link.previous, link.next) = (None, None, None))
    }

    /// Fails if `key` is in a list already.
    #[inline(always)]
    pub(crate) fn push_back(&mut self, links: &mut impl Links<K>, key: K) -> Option<()> {
        let link = links.link(key).filter(|link| !link.is_linked())?;
        (link.previous, link.next) = (Some(key), Some(key));
        match self.front {
            None => self.front = Some(key),
            Some(front) => Self::splice_before(links, front, key)?,
        }
        Some(())
    }

    fn splice_before(links: &mut impl Links<K>, next: K, key: K) -> Option<()> {
        let previous = links.link(next)?.previous.replace(key)?;
        links.link(previous)?.next = Some(key);
        let link = links.link(key)?;
        (link.previous, link.next) = (Some(previous), Some(next));
        Some(())
    }

    #[inline(always)]
    pub(crate) fn push_front(&mut self, links: &mut impl Links<K>, key: K) -> Option<()> {
        self.push_back(links, key)?;
        self.front = Some(key);
        Some(())
    }

    /// Fails if `key` is in no list. If it is in one, that must be this one.
    #[inline(always)]
    pub(crate) fn remove(&mut self, links: &mut impl Links<K>, key: K) -> Option<()> {
        let link = links.link(key)?;
        let (previous, next) = (link.previous.take()?, link.next.take()?);
        if next == key {
            self.front = None;
            return Some(());
        }
        if self.front == Some(key) {
            self.front = Some(next);
        }
        Self::join(links, previous, next)
    }

    fn join(links: &mut impl Links<K>, previous: K, next: K) -> Option<()> {
        links.link(previous)?.next = Some(next);
        links.link(next)?.previous = Some(previous);
        Some(())
    }

    #[inline(always)]
    pub(crate) fn pop_front(&mut self, links: &mut impl Links<K>) -> Option<K> {
        let front = self.front?;
        self.remove(links, front)?;
        Some(front)
    }
}
