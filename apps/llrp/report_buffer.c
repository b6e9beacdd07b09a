#include "apps/llrp/report_buffer.h"

#include "apps/llrp/codec.h"
#include "apps/llrp/hash.h"
#include <stdlib.h>

#define BUCKETS 8192

typedef struct place {
    llrp_node *entry;
    struct place *next; /* in its bucket */
    size_t bucket;
} place;

struct llrp_report_buffer {
    size_t count, bytes;
    place *buckets[BUCKETS];
    place places[LLRP_MAX_REPORT_ENTRIES];
};

typedef enum merging {
    MUST_AGREE,
    KEEP_FIRST,
    KEEP_LAST,
    KEEP_HIGHEST,
    ADD_UP,
} merging;

static merging merging_of(const llrp_node *part)
{
    switch (part->layout->kind) {
    case LLRP_FIRST_SEEN:
        return KEEP_FIRST;
    case LLRP_LAST_SEEN:
    case LLRP_CHANNEL_INDEX:
    case LLRP_IMPINJ_PHASE:
    case LLRP_IMPINJ_DOPPLER:
        return KEEP_LAST;
    case LLRP_PEAK_RSSI:
    case LLRP_IMPINJ_RSSI:
        return KEEP_HIGHEST;
    case LLRP_SEEN_COUNT:
        return ADD_UP;
    default:
        return MUST_AGREE;
    }
}

static size_t bucket_of(const llrp_node *entry)
{
    uint64_t hash = LLRP_HASH_SEED;
    for (const llrp_node *part = entry->first; part; part = part->next) {
        const llrp_field *fields = part->layout->fields;
        for (size_t i = 0; merging_of(part) == MUST_AGREE && fields[i].name; i++) {
            const llrp_value *value = &part->values[i];
            hash = value->bytes
                       ? llrp_hash(hash, value->bytes, llrp_item_bytes(&fields[i], value->number))
                       : llrp_hash(hash, &value->number, sizeof value->number);
        }
    }
    return hash % BUCKETS;
}

static bool agree(const llrp_node *a, const llrp_node *b)
{
    for (a = a->first, b = b->first; a && b; a = a->next, b = b->next)
        if (a->layout != b->layout || (merging_of(a) == MUST_AGREE && !llrp_equal(a, b)))
            return false;
    return a == b;
}

static void merge(llrp_node *entry, const llrp_node *later)
{
    const llrp_node *other = later->first;
    for (llrp_node *part = entry->first; part && other; part = part->next, other = other->next) {
        uint64_t *kept = &part->values[0].number, added = other->values[0].number;
        merging how = merging_of(part);
        if (how == KEEP_LAST || (how == KEEP_HIGHEST && (int64_t)added > (int64_t)*kept))
            *kept = added;
        else if (how == ADD_UP && *kept + added <= UINT16_MAX)
            *kept += added;
    }
}

llrp_report_buffer *llrp_report_buffer_create(void)
{
    return calloc(1, sizeof(llrp_report_buffer));
}

void llrp_report_buffer_destroy(llrp_report_buffer *buffer)
{
    if (buffer)
        llrp_report_buffer_empty_into(buffer, NULL);
    free(buffer);
}

size_t llrp_report_buffer_count(const llrp_report_buffer *buffer)
{
    return buffer->count;
}

bool llrp_report_buffer_add(llrp_report_buffer *buffer, llrp_node *entry)
{
    size_t bucket = bucket_of(entry), size = llrp_size(entry);
    place *known = buffer->buckets[bucket];
    while (known && !agree(known->entry, entry))
        known = known->next;
    if (known)
        merge(known->entry, entry);
    if (known || buffer->count == LLRP_MAX_REPORT_ENTRIES ||
        buffer->bytes + size > LLRP_MAX_REPORT_BYTES) {
        llrp_free(entry);
        return known;
    }
    place *added = &buffer->places[buffer->count++];
    *added = (place){entry, buffer->buckets[bucket], bucket};
    buffer->buckets[bucket] = added;
    buffer->bytes += size;
    return true;
}

void llrp_report_buffer_empty_into(llrp_report_buffer *buffer, llrp_node *report)
{
    for (size_t i = 0; i < buffer->count; i++) {
        buffer->buckets[buffer->places[i].bucket] = NULL;
        if (report)
            llrp_adopt(report, buffer->places[i].entry);
        else
            llrp_free(buffer->places[i].entry);
    }
    buffer->count = buffer->bytes = 0;
}
