#include "jobs/output/events.h"

#include "jobs/output/shown.h"
#include "mac/codec/tid.h"
#include <stdlib.h>
#include <string.h>

enum {
    TYPE_WIDTH = 12,
    TIME_WIDTH = 11,
    STEP_INDENT = 27,
};

static void visit_text(const char *key, const char *text, gen2_field_visitor *visit, void *context)
{
    visit(context, &(gen2_field){key, GEN2_GROUP_CONTENT, GEN2_FIELD_TEXT, text, 0, 0});
}

static void visit_step_values(const gen2_step_description *step, gen2_field_visitor *visit,
                              void *context)
{
    for (size_t i = 0; i < step->field_count; i++) {
        char hex[GEN2_MAX_BITS / 4 + 1];
        gen2_bits_to_hex(&step->fields[i].value, hex);
        visit_text(step->fields[i].key, hex, visit, context);
    }
}

void gen2_shown_fields(const gen2_shown *shown, gen2_field_visitor *visit, void *context)
{
    gen2_event_fields(shown->event, visit, context);
    if (shown->tid) {
        char hex[GEN2_MAX_BITS / 4 + 1];
        gen2_bits_to_hex(shown->tid, hex);
        visit_text("tid", hex, visit, context);
        if (gen2_tid_maker(shown->tid))
            visit_text("maker", gen2_tid_maker(shown->tid), visit, context);
    }
    if (shown->step) {
        visit_text("suite", shown->step->suite, visit, context);
        visit_text("step", shown->step->words, visit, context);
        visit_step_values(shown->step, visit, context);
    }
}

typedef struct json_object {
    gen2_line line;
    char separator;
} json_object;

static void put_json_field(void *context, const gen2_field *field)
{
    json_object *object = context;
    if (!gen2_field_has_value(field))
        return;
    gen2_line_json_key(&object->line, object->separator, field->key);
    gen2_put_field(&object->line, field, gen2_line_json_string);
    object->separator = ',';
}

static void print_json(FILE *out, const gen2_shown *shown)
{
    json_object object;
    object.separator = '{';
    gen2_line_begin(&object.line, out);
    gen2_shown_fields(shown, put_json_field, &object);
    gen2_line_text(&object.line, "}\n");
    gen2_line_flush(&object.line);
}

/* The dialogue shows what was said, and of the measurements only these. */
static bool belongs_in_dialogue(const gen2_field *field)
{
    return field->group == GEN2_GROUP_CONTENT || !strcmp(field->key, "rssi_db") ||
           !strcmp(field->key, "collided") || (!strcmp(field->key, "reader") && field->number > 1);
}

static void put_dialogue_field(void *context, const gen2_field *field)
{
    gen2_line *line = context;
    if (!gen2_field_has_value(field) || !belongs_in_dialogue(field))
        return;
    gen2_line_char(line, ' ');
    gen2_line_text(line, field->key);
    gen2_line_char(line, '=');
    gen2_put_field(line, field, gen2_line_plain);
}

static void put_dialogue_frame(gen2_line *line, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    gen2_line_text(line, gen2_frame_from_tag(frame->type) ? "   <- tag  " : "reader ->  ");
    gen2_line_padded(line, gen2_frame_type_name(frame->type), TYPE_WIDTH);
    if (frame->type == GEN2_FRAME_UNKNOWN) {
        char bits[GEN2_MAX_BITS + 1];
        gen2_bits_to_binary(&frame->bits, bits);
        gen2_line_text(line, " bits=");
        gen2_line_text(line, bits);
    }
    gen2_event_fields(event, put_dialogue_field, line);
    if (frame->crc == GEN2_CRC_BAD)
        gen2_line_text(line, "  BAD CRC");
}

static void put_dialogue_step(gen2_line *line, const gen2_step_description *step)
{
    gen2_line_padded(line, "\n", STEP_INDENT);
    gen2_line_text(line, step->suite);
    gen2_line_text(line, ", ");
    gen2_line_text(line, step->words);
    gen2_line_text(line, step->field_count ? ";" : "");
    visit_step_values(step, put_dialogue_field, line);
}

static void print_text(FILE *out, const gen2_event *event, const gen2_step_description *step)
{
    gen2_line line;
    gen2_line_begin(&line, out);
    fprintf(out, "%*.6f  ", TIME_WIDTH, event->t);
    if (event->kind == GEN2_EVENT_FRAME) {
        put_dialogue_frame(&line, event);
    } else if (event->kind == GEN2_EVENT_OUTCOME) {
        gen2_line_text(&line, "outcome    ");
        gen2_line_padded(&line, event->outcome.operation, TYPE_WIDTH);
        gen2_event_fields(event, put_dialogue_field, &line);
    } else {
        gen2_line_text(&line, "notice     ");
        gen2_line_plain(&line, event->notice);
    }
    if (step)
        put_dialogue_step(&line, step);
    gen2_line_char(&line, '\n');
    gen2_line_flush(&line);
}

static void show(gen2_job *job, const gen2_shown *shown)
{
    job->shown = shown->event;
    if (job->json)
        print_json(job->out, shown);
    else if (job->observer.style == GEN2_STYLE_TEXT)
        print_text(job->out, shown->event, shown->step);
    else
        gen2_print_csv_row(job, shown);
    job->shown = NULL;
}

void gen2_job_show(gen2_job *job, const gen2_event *event, const gen2_step_description *step)
{
    show(job, &(gen2_shown){event, step, NULL});
}

void gen2_job_show_with_tid(gen2_job *job, const gen2_event *event, const gen2_bits *tid)
{
    show(job, &(gen2_shown){event, NULL, tid});
}

size_t gen2_event_to_json(const gen2_event *event, char *text, size_t size)
{
    char *line = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&line, &length);
    if (out) {
        print_json(out, &(gen2_shown){.event = event});
        fclose(out);
    }
    int whole = snprintf(text, size, "%.*s", length ? (int)length - 1 : 0, line ? line : "");
    free(line);
    return (size_t)whole;
}
