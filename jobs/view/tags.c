#include "jobs/view/tags.h"

#include "jobs/view/encode.h"

/* As in an event, so that the page can find a read's frame by its time. */
#define TIME_DECIMALS 7

bool gen2_tag_reads_init(gen2_tag_reads *reads, size_t budget)
{
    *reads = (gen2_tag_reads){.indexes = json_object()};
    return gen2_pool_init(&reads->pool, budget) && reads->indexes;
}

void gen2_tag_reads_release(gen2_tag_reads *reads)
{
    gen2_pool_release(&reads->pool);
    json_decref(reads->indexes);
}

static bool find_tag(gen2_tag_reads *reads, const gen2_bits *epc, size_t *index)
{
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(epc, hex);
    const json_t *known = json_object_get(reads->indexes, hex);
    *index = known ? (size_t)json_integer_value(known) : json_object_size(reads->indexes);
    if (*index == GEN2_MAX_CHARTED_TAGS) {
        reads->left_out = true;
        return false;
    }
    if (!known && json_object_set_new(reads->indexes, hex, json_integer((json_int_t)*index)) != 0)
        reads->pool.out_of_memory = true;
    return true;
}

void gen2_tag_reads_add(gen2_tag_reads *reads, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    gen2_bits epc;
    size_t index;
    if (frame->crc != GEN2_CRC_OK || !gen2_frame_epc(frame, &epc))
        return;
    reads->heard++;
    if (!find_tag(reads, &epc, &index))
        return;
    const int rank = gen2_even_rank(reads->counts[index]++);
    if (!gen2_pool_wants(&reads->pool, rank))
        return;
    gen2_line *line = &reads->pool.line;
    gen2_view_put_integer(line, "[", index);
    gen2_view_put_fixed(line, ",", event->t, TIME_DECIMALS);
    gen2_view_put_fixed(line, ",", frame->rssi_db, 1);
    gen2_view_put_fixed(line, ",", frame->phase_deg, 1);
    gen2_line_char(line, ']');
    gen2_pool_add(&reads->pool, rank, 1);
}

void gen2_tag_reads_write(const gen2_tag_reads *reads, gen2_line *line)
{
    gen2_view_put_integer(line, ",\"heard_reads\":", reads->heard);
    gen2_view_put_integer(line, ",\"tags_left_out\":", reads->left_out);
    gen2_line_text(line, ",\"tags\":[");
    const char *epc;
    json_t *value;
    json_object_foreach(reads->indexes, epc, value)
    {
        const json_int_t index = json_integer_value(value);
        gen2_view_put_text(line, index ? ",[" : "[", epc);
        gen2_view_put_integer(line, ",", reads->counts[index]);
        gen2_line_char(line, ']');
    }
    gen2_pool_write(&reads->pool, line, "],\"reads\":");
}
