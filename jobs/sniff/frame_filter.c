#include "jobs/sniff/frame_filter.h"

#include "util/error.h"
#include <math.h>
#include <string.h>
#include <strings.h>

void gen2_frame_filter_add_options(gen2_frame_filter *filter, gen2_job *job)
{
    filter->end_s = INFINITY;
    gen2_add_option(job, "type", GEN2_OPTION_LIST, &filter->type_names, "NAME,...",
                    "show only these frames, such as Query,EPC; or reader, or tag");
    gen2_add_option(job, "epc", GEN2_OPTION_EPC, &filter->epc, "EPC",
                    "show only exchanges with tags whose EPC starts so");
    gen2_limit_option(job, 4, GEN2_MAX_BITS);
    gen2_add_option(job, "reader", GEN2_OPTION_COUNT, &filter->reader, "N",
                    "show only this reader, as the summary numbers them");
    gen2_limit_option(job, 1, GEN2_MAX_READERS);
    gen2_add_option(job, "start-s", GEN2_OPTION_NUMBER, &filter->start_s, "S",
                    "show frames from this time on");
    gen2_add_option(job, "end-s", GEN2_OPTION_NUMBER, &filter->end_s, "S",
                    "show frames before this time");
}

static bool is_named(const char *name, const char *word, size_t length)
{
    return strlen(name) == length && strncasecmp(name, word, length) == 0;
}

static bool want_type(gen2_frame_filter *filter, const char *word, size_t length)
{
    bool known = false;
    for (size_t i = 0; i < GEN2_COUNT(filter->wanted); i++) {
        gen2_frame_type type = (gen2_frame_type)i;
        if (is_named(gen2_frame_type_name(type), word, length) ||
            is_named(gen2_frame_from_tag(type) ? "tag" : "reader", word, length))
            known = filter->wanted[i] = true;
    }
    return known;
}

gen2_status gen2_frame_filter_prepare(gen2_frame_filter *filter, gen2_job *job)
{
    if (filter->end_s <= filter->start_s)
        return gen2_job_refuse(job, "--end-s must be after --start-s");
    for (size_t i = 0; i < filter->type_names.count; i++) {
        const char *word = filter->type_names.items[i];
        do {
            word += strspn(word, " ");
            size_t length = strcspn(word, ",");
            if (!want_type(filter, word, length))
                return gen2_job_refuse(job,
                                       "there is no frame type \"%.*s\"; use a command such as "
                                       "Query or Req_RN, or RN16, EPC, Handle, Reply or Error",
                                       (int)length, word);
            word += length;
        } while (*word++);
    }
    return GEN2_OK;
}

bool gen2_frame_filter_covers(const gen2_frame_filter *filter, const gen2_event *event)
{
    return (!filter->reader || event->frame.reader == filter->reader) &&
           event->t >= filter->start_s && event->t < filter->end_s;
}

static bool passes(const gen2_frame_filter *filter, const gen2_event *event)
{
    return (!filter->type_names.count || filter->wanted[event->frame.type]) &&
           gen2_frame_filter_covers(filter, event);
}

static bool is_wanted_epc(const gen2_frame_filter *filter, const gen2_frame *frame)
{
    gen2_bits epc, start = {0};
    return gen2_frame_epc(frame, &epc) &&
           gen2_bits_append_range(&start, &epc, 0, filter->epc.length) &&
           gen2_bits_equal(&start, &filter->epc);
}

static bool ends_conversation(gen2_frame_type type)
{
    return type == GEN2_FRAME_QUERY || type == GEN2_FRAME_QUERY_REP ||
           type == GEN2_FRAME_QUERY_ADJUST || type == GEN2_FRAME_SELECT ||
           type == GEN2_FRAME_CHALLENGE || type == GEN2_FRAME_RN16;
}

static void hold(gen2_filtered_slot *slot, const gen2_event *event)
{
    if (slot->held == GEN2_COUNT(slot->events))
        memmove(slot->events, slot->events + 1, --slot->held * sizeof *slot->events);
    slot->events[slot->held++] = *event;
}

void gen2_frame_filter_take(gen2_frame_filter *filter, const gen2_event *event,
                            void (*show)(void *context, const gen2_event *event), void *context)
{
    const gen2_frame *frame = &event->frame;
    gen2_filtered_slot *slot = &filter->slots[frame->reader];
    if (filter->epc.length && ends_conversation(frame->type)) {
        slot->wanted = false;
        slot->held = frame->type == GEN2_FRAME_RN16 ? slot->held : 0;
    } else if (filter->epc.length && frame->type == GEN2_FRAME_EPC) {
        slot->wanted = is_wanted_epc(filter, frame);
        for (size_t i = 0; slot->wanted && i < slot->held; i++)
            if (passes(filter, &slot->events[i]))
                show(context, &slot->events[i]);
        slot->held = 0;
    }
    if (filter->epc.length && !slot->wanted)
        hold(slot, event);
    else if (passes(filter, event))
        show(context, event);
}
