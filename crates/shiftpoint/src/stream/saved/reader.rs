//! Reads what `rmp_serde` writes with named fields.
//!
//! Its own reader compiles a decoder of every `MessagePack` type into each visitor, which would be
//! a third of this crate's code. This one goes by the type that is asked for.

use rmp::Marker;
use rmp::decode;
use serde::de::value::{BorrowedStrDeserializer, Error, MapAccessDeserializer};
use serde::de::{self, DeserializeSeed, Error as _, Visitor};

type Result<T> = std::result::Result<T, Error>;

/// Deeper than any real state, and too shallow to overflow a stack.
const MAX_NESTING: usize = 32;

pub(super) struct Reader<'de> {
    rest: &'de [u8],
    depth: usize,
}

#[cold]
fn expected(what: &str) -> Error {
    Error::custom(format_args!("expected {what}"))
}

impl<'de> Reader<'de> {
    pub fn new(bytes: &'de [u8]) -> Self {
        Self { rest: bytes, depth: 0 }
    }

    fn peek(&self) -> Marker {
        self.rest.first().map_or(Marker::Reserved, |&byte| Marker::from_u8(byte))
    }

    fn take(&mut self, len: u32) -> Result<&'de [u8]> {
        self.rest.split_off(..len as usize).ok_or_else(|| expected("more bytes"))
    }

    fn nil(&mut self) -> Result<()> {
        decode::read_nil(&mut self.rest).map_err(|_| expected("nil"))
    }

    fn flag(&mut self) -> Result<bool> {
        decode::read_bool(&mut self.rest).map_err(|_| expected("true or false"))
    }

    fn signed(&mut self) -> Result<i64> {
        decode::read_int(&mut self.rest).map_err(|_| expected("a whole number"))
    }

    fn unsigned(&mut self) -> Result<u64> {
        decode::read_int(&mut self.rest).map_err(|_| expected("a count"))
    }

    fn float(&mut self) -> Result<f64> {
        match self.peek() {
            Marker::F32 => decode::read_f32(&mut self.rest).map(f64::from),
            _ => decode::read_f64(&mut self.rest),
        }
        .map_err(|_| expected("a number"))
    }

    fn text(&mut self) -> Result<&'de str> {
        let len = decode::read_str_len(&mut self.rest).map_err(|_| expected("text"))?;
        str::from_utf8(self.take(len)?).map_err(|_| expected("UTF-8"))
    }

    fn bytes(&mut self) -> Result<&'de [u8]> {
        let len = decode::read_bin_len(&mut self.rest).map_err(|_| expected("bytes"))?;
        self.take(len)
    }

    fn list(&mut self) -> Result<Items<'_, 'de>> {
        let len = decode::read_array_len(&mut self.rest).map_err(|_| expected("a list"))?;
        self.enter(len)
    }

    fn map(&mut self) -> Result<Items<'_, 'de>> {
        let len = decode::read_map_len(&mut self.rest).map_err(|_| expected("a map"))?;
        self.enter(len)
    }

    fn enter(&mut self, left: u32) -> Result<Items<'_, 'de>> {
        if self.depth == MAX_NESTING {
            return Err(expected("less nesting"));
        }
        self.depth += 1;
        Ok(Items { reader: self, left })
    }
}

/// The rest of a list or a map.
struct Items<'a, 'de> {
    reader: &'a mut Reader<'de>,
    left: u32,
}

impl Items<'_, '_> {
    /// A tuple or an enum stops reading when it has enough.
    fn leave(self) -> Result<()> {
        self.reader.depth -= 1;
        if self.left == 0 { Ok(()) } else { Err(expected("fewer items")) }
    }
}

impl<'de> de::SeqAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        seed.deserialize(&mut *self.reader).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.reader.rest.len().min(self.left as usize))
    }
}

impl<'de> de::MapAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        seed.deserialize(&mut *self.reader)
    }
}

/// Each of the methods on the left reads one value, and hands it to the visitor.
macro_rules! scalars {
    ($($($method:ident)+ => $read:ident, $visit:ident;)*) => {
        $($(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(self.$read()?)
        })+)*
    };
}

/// Each of the methods on the left drops its names and lengths, and calls the one on the right.
macro_rules! aliases {
    ($($method:ident($($unused:ty),*) => $target:ident;)*) => {
        $(fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value> {
            self.$target(visitor)
        })*
    };
}

impl<'de> de::Deserializer<'de> for &mut Reader<'de> {
    type Error = Error;

    scalars! {
        deserialize_bool => flag, visit_bool;
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 => signed, visit_i64;
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 => unsigned, visit_u64;
        deserialize_f32 deserialize_f64 => float, visit_f64;
        deserialize_char deserialize_str deserialize_string deserialize_identifier
            => text, visit_borrowed_str;
        deserialize_bytes deserialize_byte_buf => bytes, visit_borrowed_bytes;
    }

    aliases! {
        deserialize_tuple(usize) => deserialize_seq;
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq;
        deserialize_struct(&'static str, &'static [&'static str]) => deserialize_map;
        deserialize_ignored_any() => deserialize_any;
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.nil()?;
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        self.list()?.leave()?;
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.peek() != Marker::Null {
            return visitor.visit_some(self);
        }
        self.nil()?;
        visitor.visit_none()
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let mut items = self.list()?;
        let value = visitor.visit_seq(&mut items)?;
        items.leave().map(|()| value)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let mut items = self.map()?;
        let value = visitor.visit_map(&mut items)?;
        items.leave().map(|()| value)
    }

    /// A variant is its name alone, or a map from its name to its content.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value> {
        if !matches!(self.peek(), Marker::FixMap(_)) {
            return visitor.visit_enum(BorrowedStrDeserializer::new(self.text()?));
        }
        let mut items = self.map()?;
        let value = visitor.visit_enum(MapAccessDeserializer::new(&mut items))?;
        items.leave().map(|()| value)
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        use Marker as M;
        match self.peek() {
            M::Null => self.deserialize_unit(visitor),
            M::True | M::False => self.deserialize_bool(visitor),
            M::FixPos(_) | M::U8 | M::U16 | M::U32 | M::U64 => self.deserialize_u64(visitor),
            M::FixNeg(_) | M::I8 | M::I16 | M::I32 | M::I64 => self.deserialize_i64(visitor),
            M::F32 | M::F64 => self.deserialize_f64(visitor),
            M::FixStr(_) | M::Str8 | M::Str16 | M::Str32 => self.deserialize_str(visitor),
            M::Bin8 | M::Bin16 | M::Bin32 => self.deserialize_bytes(visitor),
            M::FixArray(_) | M::Array16 | M::Array32 => self.deserialize_seq(visitor),
            M::FixMap(_) | M::Map16 | M::Map32 => self.deserialize_map(visitor),
            _ => Err(expected("a value")),
        }
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde::de::IgnoredAny;
    use serde::{Deserialize, Serialize};
    use serde_bytes::ByteBuf;

    use super::Reader;
    use crate::stream::saved::encode;

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    enum Node {
        Unit,
        Whole(i64, u64, u8),
        Floats(Vec<f64>, f32),
        Named { text: String, bytes: ByteBuf, flag: Option<bool> },
        Nested(Vec<Node>),
    }

    fn nodes() -> impl Strategy<Value = Node> {
        let leaves = prop_oneof![
            Just(Node::Unit),
            (any::<(i64, u64, u8)>(), 0..64u32).prop_map(|((a, b, c), shift)| Node::Whole(
                a >> shift,
                b >> shift,
                c
            )),
            any::<(Vec<f64>, f32)>().prop_map(|(a, b)| Node::Floats(a, b)),
            any::<(String, Vec<u8>, Option<bool>)>().prop_map(|(text, bytes, flag)| {
                Node::Named { text, bytes: bytes.into(), flag }
            }),
        ];
        leaves.prop_recursive(3, 40, 20, |inner| {
            prop::collection::vec(inner, 0..20).prop_map(Node::Nested)
        })
    }

    fn read<'de, T: Deserialize<'de>>(bytes: &'de [u8]) -> Option<T> {
        T::deserialize(&mut Reader::new(bytes)).ok()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn it_reads_what_was_written_and_no_part_of_it(node in nodes(), cut: prop::sample::Index) {
            let bytes = encode(&node);
            prop_assert_eq!(read(&bytes), Some(node));
            prop_assert!(read::<IgnoredAny>(&bytes).is_some());
            prop_assert_eq!(read::<Node>(&bytes[..cut.index(bytes.len())]), None);
        }

        #[test]
        fn what_it_accepts_of_damage_the_library_reads_alike(
            node in nodes(), at: prop::sample::Index, byte: u8,
        ) {
            let mut bytes = encode(&node);
            *at.get_mut(&mut bytes) = byte;
            if let Some(ours) = read::<Node>(&bytes) {
                let theirs: Node = rmp_serde::from_slice(&bytes).unwrap();
                prop_assert_eq!(encode(&ours), encode(&theirs));
            }
        }
    }

    #[test]
    fn deep_nesting_is_refused() {
        let nested = |depth| [vec![0x91; depth], vec![0xc0]].concat();
        assert!(read::<IgnoredAny>(&nested(32)).is_some());
        assert!(read::<IgnoredAny>(&nested(1_000_000)).is_none());
    }
}
