#include "jobs/output/events.h"

#include "util/error.h"
#include "util/line.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    TYPE_WIDTH = 12,
    TIME_WIDTH = 11,
    STEP_INDENT = 27,
};

static bool has_value(const gen2_field *field)
{
    return field->kind == GEN2_FIELD_TEXT || isfinite(field->number);
}

static void put_value(gen2_line *line, const gen2_field *field,
                      void (*put_text)(gen2_line *, const char *))
{
    if (field->kind == GEN2_FIELD_TEXT)
        put_text(line, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        gen2_line_text(line, field->number != 0 ? "true" : "false");
    else
        gen2_line_real(line, field->number, field->kind == GEN2_FIELD_REAL ? field->decimals : 0);
}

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

static void visit_fields(const gen2_event *event, const gen2_step_description *step,
                         gen2_field_visitor *visit, void *context)
{
    gen2_event_fields(event, visit, context);
    if (!step)
        return;
    visit_text("suite", step->suite, visit, context);
    visit_text("step", step->words, visit, context);
    visit_step_values(step, visit, context);
}

typedef struct json_object {
    gen2_line line;
    char separator;
} json_object;

static void put_json_field(void *context, const gen2_field *field)
{
    json_object *object = context;
    if (!has_value(field))
        return;
    gen2_line_json_key(&object->line, object->separator, field->key);
    put_value(&object->line, field, gen2_line_json_string);
    object->separator = ',';
}

static void print_json(FILE *out, const gen2_event *event, const gen2_step_description *step)
{
    json_object object;
    object.separator = '{';
    gen2_line_begin(&object.line, out);
    visit_fields(event, step, put_json_field, &object);
    gen2_line_text(&object.line, "}\n");
    gen2_line_flush(&object.line);
}

/* The dialogue shows what was said, and of the measurements only these. */
static bool belongs_in_dialogue(const gen2_field *field)
{
    return field->group == GEN2_GROUP_CONTENT || !strcmp(field->key, "rssi_db") ||
           !strcmp(field->key, "collided");
}

static void put_dialogue_field(void *context, const gen2_field *field)
{
    gen2_line *line = context;
    if (!has_value(field) || !belongs_in_dialogue(field))
        return;
    gen2_line_char(line, ' ');
    gen2_line_text(line, field->key);
    gen2_line_char(line, '=');
    put_value(line, field, gen2_line_plain);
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

/* The other fields share a last column, as key=value. */
static const char *const CSV_COLUMNS[] = {
    "t",         "from",        "type",    "crc",         "epc",     "rssi_db",
    "phase_deg", "snr_db",      "blf_hz",  "coding",      "tari_us", "t1_us",
    "t2_us",     "duration_us", "freq_hz", "out_of_spec", "bits",
};

static size_t csv_column(const char *key)
{
    size_t column = 0;
    while (column < GEN2_COUNT(CSV_COLUMNS) && strcmp(key, CSV_COLUMNS[column]) != 0)
        column++;
    return column;
}

typedef struct csv_row {
    gen2_line line;
    size_t column;
    bool has_details;
} csv_row;

static void put_csv_cell(void *context, const gen2_field *field)
{
    csv_row *row = context;
    if (has_value(field) && strcmp(field->key, CSV_COLUMNS[row->column]) == 0)
        put_value(&row->line, field, gen2_line_csv_cell);
}

static void put_csv_detail(void *context, const gen2_field *field)
{
    csv_row *row = context;
    if (!has_value(field) || csv_column(field->key) < GEN2_COUNT(CSV_COLUMNS))
        return;
    gen2_line_char(&row->line, row->has_details ? ' ' : '"');
    gen2_line_text(&row->line, field->key);
    gen2_line_char(&row->line, '=');
    put_value(&row->line, field, gen2_line_csv_quoted);
    row->has_details = true;
}

static void print_csv(FILE *out, const gen2_event *event, const gen2_step_description *step)
{
    csv_row row = {.line.out = out};
    for (; row.column < GEN2_COUNT(CSV_COLUMNS); row.column++) {
        gen2_event_fields(event, put_csv_cell, &row);
        gen2_line_char(&row.line, ',');
    }
    visit_fields(event, step, put_csv_detail, &row);
    gen2_line_text(&row.line, row.has_details ? "\"\n" : "\n");
    gen2_line_flush(&row.line);
}

void gen2_job_begin_events(gen2_job *job)
{
    if (job->observer.style < GEN2_STYLE_CSV)
        return;
    for (size_t i = 0; i < GEN2_COUNT(CSV_COLUMNS); i++)
        fprintf(job->out, "%s,", CSV_COLUMNS[i]);
    fputs("details\n", job->out);
}

void gen2_job_show(gen2_job *job, const gen2_event *event, const gen2_step_description *step)
{
    job->shown = event;
    if (job->json)
        print_json(job->out, event, step);
    else if (job->observer.style == GEN2_STYLE_TEXT)
        print_text(job->out, event, step);
    else
        print_csv(job->out, event, step);
    job->shown = NULL;
}

size_t gen2_event_to_json(const gen2_event *event, char *text, size_t size)
{
    char *line = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&line, &length);
    if (out) {
        print_json(out, event, NULL);
        fclose(out);
    }
    int whole = snprintf(text, size, "%.*s", length ? (int)length - 1 : 0, line ? line : "");
    free(line);
    return (size_t)whole;
}
