#include "jobs/view/tags.h"

#include "jobs/view/encode.h"
#include "mac/codec/command.h"

/* As in an event, so that the page can find a read's frame by its time. */
#define TIME_DECIMALS 7
#define TRACKED_NAME "RN16" /* in place of an EPC; the page knows it */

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

static bool find_tag(gen2_tag_reads *reads, const char *hex, size_t *index)
{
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

static void add_read(gen2_tag_reads *reads, const char *name, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    size_t index;
    reads->heard++;
    if (!find_tag(reads, name, &index))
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

static void follow_tracking(gen2_tag_reads *reads, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    gen2_command command;
    if (frame->type == GEN2_FRAME_RN16 && reads->one_slot && !frame->collided)
        reads->rn16 = *event;
    if (gen2_frame_from_tag(frame->type))
        return;
    if (reads->rn16.frame.type && reads->rn16.frame.reader == frame->reader) {
        if (frame->type != GEN2_FRAME_ACK)
            add_read(reads, TRACKED_NAME, &reads->rn16);
        reads->rn16.frame.type = 0;
    }
    if (frame->type == GEN2_FRAME_QUERY)
        reads->one_slot =
            gen2_command_decode(&frame->bits, &command) == GEN2_PARSE_OK && command.q == 0;
}

void gen2_tag_reads_add(gen2_tag_reads *reads, const gen2_event *event)
{
    gen2_bits epc;
    follow_tracking(reads, event);
    if (event->frame.crc != GEN2_CRC_OK || !gen2_frame_epc(&event->frame, &epc))
        return;
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&epc, hex);
    add_read(reads, hex, event);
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
