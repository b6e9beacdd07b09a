#include "apps/llrp/codec.h"

#include <inttypes.h>
#include <string.h>

#define COUNT_BITS 16
#define VENDOR_BITS 32
/* No layout nests deeper, except ParameterError in itself. */
#define MAX_DEPTH 16

/* Positions are in bits. Reading past the end gives zeros. */
typedef struct source {
    const uint8_t *bytes;
    size_t at, end;
} source;

static uint64_t take(source *in, unsigned bits)
{
    uint64_t value = 0;
    for (; bits--; in->at++)
        value = value << 1 | (in->at < in->end && in->bytes[in->at / 8] >> (7 - in->at % 8) & 1);
    return value;
}

static unsigned subtype_bits(llrp_kind kind)
{
    return kind & LLRP_MESSAGE ? 8 : 32;
}

/* `family` is LLRP_MESSAGE or 0. Reads on through the vendor and subtype of a custom type. */
static const llrp_layout *take_layout(source *in, llrp_kind family, unsigned type)
{
    if (type != LLRP_CUSTOM_TYPE)
        return llrp_layout_of(family | type);
    uint64_t vendor = take(in, VENDOR_BITS), subtype = take(in, subtype_bits(family));
    bool known = vendor == LLRP_IMPINJ_VENDOR && subtype <= LLRP_NUMBER_BITS && in->at <= in->end;
    return known ? llrp_layout_of(family | LLRP_IMPINJ | subtype) : NULL;
}

static bool take_field(source *in, llrp_node *node, const llrp_field *field, llrp_node *status)
{
    bool has_items = field->shape == LLRP_VECTOR || field->shape == LLRP_BYTES;
    uint64_t number = field->shape == LLRP_BYTES    ? 1
                      : field->shape == LLRP_VECTOR ? take(in, COUNT_BITS)
                                                    : take(in, field->bits);
    size_t items_at = in->at / 8;
    in->at += has_items ? 8 * llrp_item_bytes(field, number) : 0;
    if (in->at > in->end)
        return llrp_refuse_field(status, node, field->name, LLRP_INVALID, "it is cut short");
    if (field->most && number > field->most)
        return llrp_refuse_field(status, node, field->name, LLRP_OUT_OF_RANGE,
                                 "%s%" PRIu64 " is not supported; the most is %" PRIu32,
                                 has_items ? "a count of " : "", number, field->most);
    if (has_items)
        llrp_set_items(node, field->name, in->bytes + items_at, number);
    else if (field->shape == LLRP_NUMBER)
        llrp_set(node, field->name, number);
    return true;
}

static bool take_fields(source *in, llrp_node *node, llrp_node *status)
{
    for (const llrp_field *field = node->layout->fields; field->name; field++)
        if (!take_field(in, node, field, status))
            return false;
    return true;
}

static bool slot_takes(const llrp_slot *slot, llrp_kind kind)
{
    const llrp_kind *taken = slot->kinds;
    while (*taken && *taken != kind)
        taken++;
    return *taken;
}

static bool has_slot_for(const llrp_node *node, llrp_kind kind)
{
    const llrp_slot *slot = node->layout->slots;
    while (slot->most && !slot_takes(slot, kind))
        slot++;
    return slot->most;
}

static bool check_slot(const llrp_node *node, const llrp_slot *slot, llrp_node *status)
{
    const llrp_layout *layout = llrp_layout_of(slot->kinds[0]);
    unsigned count = 0, type = llrp_type_of(layout->kind);
    for (const llrp_node *child = node->first; child; child = child->next)
        count += slot_takes(slot, child->layout->kind);
    const char *others = slot->kinds[1] ? " or the like" : "";
    if (count < slot->least)
        return llrp_refuse_child(status, node, type, LLRP_MISSING_PARAMETER, "%s%s is missing",
                                 layout->name, others);
    if (count > slot->most)
        return llrp_refuse_child(status, node, type,
                                 slot->most == 1 ? LLRP_DUPLICATE_PARAMETER
                                                 : LLRP_TOO_MANY_PARAMETERS,
                                 "it holds at most %u of %s%s", slot->most, layout->name, others);
    return true;
}

/* `layout` is NULL for a type that is not known. */
static bool admit(const llrp_node *parent, unsigned type, const llrp_layout *layout,
                  llrp_node *status)
{
    if (!layout && type != LLRP_CUSTOM_TYPE)
        return llrp_refuse_child(status, parent, type, LLRP_UNKNOWN_PARAMETER,
                                 "parameter type %u is unknown", type);
    if (!layout || !layout->fields)
        return llrp_refuse_child(status, parent, type, LLRP_UNSUPPORTED_PARAMETER,
                                 "%s is not supported",
                                 layout ? layout->name : "a custom parameter in it");
    if (!has_slot_for(parent, layout->kind))
        return llrp_refuse_child(status, parent, type, LLRP_UNEXPECTED_PARAMETER,
                                 "%s does not belong here", layout->name);
    return true;
}

static bool take_body(source *in, llrp_node *node, unsigned depth, llrp_node *status);

static bool take_parameter(source *in, llrp_node *parent, unsigned depth, llrp_node *status)
{
    size_t start = in->at;
    bool is_short = take(in, 1);
    unsigned type = (unsigned)take(in, is_short ? 7 : 15) & LLRP_NUMBER_BITS;
    size_t end = is_short ? in->end : start + 8 * take(in, 16);
    if (end < in->at || end > in->end || depth > MAX_DEPTH ||
        is_short != (type < LLRP_FIRST_TLV_TYPE))
        return llrp_refuse_child(status, parent, type, LLRP_BAD_PARAMETER,
                                 "parameter type %u does not fit its place", type);
    source body = {in->bytes, in->at, end};
    const llrp_layout *layout = take_layout(&body, 0, type);
    if (!admit(parent, type, layout, status))
        return false;
    llrp_node *node = llrp_add_empty(parent, layout->kind);
    bool good = node && (is_short ? take_fields(&body, node, status)
                                  : take_body(&body, node, depth, status));
    in->at = body.at;
    return good;
}

static bool take_body(source *in, llrp_node *node, unsigned depth, llrp_node *status)
{
    bool good = take_fields(in, node, status);
    while (good && in->at < in->end)
        good = take_parameter(in, node, depth + 1, status);
    for (const llrp_slot *slot = node->layout->slots; good && slot->most; slot++)
        good = check_slot(node, slot, status);
    return good;
}

static llrp_header take_header(source *in)
{
    llrp_header header;
    header.version = take(in, 6) & 7;
    header.type = (unsigned)take(in, 10);
    header.length = (uint32_t)take(in, 32);
    header.id = (uint32_t)take(in, 32);
    return header;
}

llrp_header llrp_read_header(const uint8_t bytes[LLRP_HEADER_BYTES])
{
    return take_header(&(source){.bytes = bytes, .end = 8 * LLRP_HEADER_BYTES});
}

static const llrp_layout *take_message_layout(source *in)
{
    unsigned type = take_header(in).type;
    return in->at <= in->end ? take_layout(in, LLRP_MESSAGE, type) : NULL;
}

const llrp_layout *llrp_identify(const uint8_t *bytes, size_t size)
{
    return take_message_layout(&(source){.bytes = bytes, .end = 8 * size});
}

llrp_node *llrp_decode(const uint8_t *bytes, size_t size, llrp_node *status)
{
    source in = {.bytes = bytes, .end = 8 * size};
    const llrp_layout *layout = take_message_layout(&in);
    if (!layout) {
        llrp_refuse(status, LLRP_UNSUPPORTED_MESSAGE, "the message's type is unknown");
        return NULL;
    }
    llrp_node *message = llrp_new(layout->kind);
    if (message && take_body(&in, message, 0, status) && !message->incomplete)
        return message;
    if (!message || message->incomplete)
        llrp_refuse(status, LLRP_DEVICE_ERROR, "out of memory");
    llrp_free(message);
    return NULL;
}

/* With no bytes, it only counts. */
typedef struct sink {
    uint8_t *bytes;
    size_t at;
} sink;

static void put(sink *out, uint64_t value, unsigned bits)
{
    for (; bits--; out->at++)
        if (out->bytes)
            out->bytes[out->at / 8] = (uint8_t)(out->bytes[out->at / 8] << 1 | (value >> bits & 1));
}

static void put_field(sink *out, const llrp_field *field, const llrp_value *value)
{
    if (field->shape == LLRP_NUMBER || field->shape == LLRP_RESERVED) {
        put(out, value->number, field->bits);
        return;
    }
    if (field->shape == LLRP_VECTOR)
        put(out, value->number, COUNT_BITS);
    size_t size = llrp_item_bytes(field, value->number);
    if (out->bytes && size)
        memcpy(out->bytes + out->at / 8, value->bytes, size);
    out->at += 8 * size;
}

static void put_node(sink *out, const llrp_node *node, unsigned version, uint32_t id)
{
    llrp_kind kind = node->layout->kind;
    unsigned type = llrp_type_of(kind);
    bool is_message = kind & LLRP_MESSAGE, is_short = !is_message && type < LLRP_FIRST_TLV_TYPE;
    unsigned length_bits = is_message ? 32 : is_short ? 0 : 16;
    size_t start = out->at;
    put(out, is_short ? 0x80 | type : version << 10 | type, is_short ? 8 : 16);
    sink length = *out;
    out->at += length_bits;
    put(out, id, is_message ? 32 : 0);
    if (kind & LLRP_IMPINJ) {
        put(out, LLRP_IMPINJ_VENDOR, VENDOR_BITS);
        put(out, kind & LLRP_NUMBER_BITS, subtype_bits(kind));
    }
    for (size_t i = 0; node->layout->fields[i].name; i++)
        put_field(out, &node->layout->fields[i], &node->values[i]);
    for (const llrp_node *child = node->first; child; child = child->next)
        put_node(out, child, 0, 0);
    put(&length, (out->at - start) / 8, length_bits);
}

size_t llrp_size(const llrp_node *node)
{
    sink out = {0};
    put_node(&out, node, 0, 0);
    return out.at / 8;
}

void llrp_encode(const llrp_node *message, unsigned version, uint32_t id, uint8_t *bytes)
{
    put_node(&(sink){.bytes = bytes}, message, version, id);
}
