#include "apps/output.h"

#include "apps/line.h"
#include "util/error.h"
#include <math.h>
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

static void put_value(app_line *line, const gen2_field *field,
                      void (*put_text)(app_line *, const char *))
{
    if (field->kind == GEN2_FIELD_TEXT)
        put_text(line, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        app_line_text(line, field->number != 0 ? "true" : "false");
    else
        app_line_real(line, field->number, field->kind == GEN2_FIELD_REAL ? field->decimals : 0);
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
    app_line line;
    char separator;
} json_object;

static void put_json_key(app_line *line, char separator, const char *key)
{
    app_line_char(line, separator);
    app_line_char(line, '"');
    app_line_text(line, key);
    app_line_text(line, "\":");
}

static void put_json_field(void *context, const gen2_field *field)
{
    json_object *object = context;
    if (!has_value(field))
        return;
    put_json_key(&object->line, object->separator, field->key);
    put_value(&object->line, field, app_line_json_string);
    object->separator = ',';
}

static void print_json(FILE *out, const gen2_event *event, const gen2_step_description *step)
{
    json_object object;
    object.separator = '{';
    app_line_begin(&object.line, out);
    visit_fields(event, step, put_json_field, &object);
    app_line_text(&object.line, "}\n");
    app_line_flush(&object.line);
}

static void print_json_field(FILE *out, char separator, gen2_field field)
{
    json_object object;
    object.separator = separator;
    app_line_begin(&object.line, out);
    put_json_field(&object, &field);
    app_line_flush(&object.line);
}

void app_json_begin(FILE *out, const char *type)
{
    app_json_begin_object(out, "type", type);
}

void app_json_begin_object(FILE *out, const char *key, const char *text)
{
    print_json_field(out, '{', (gen2_field){.key = key, .kind = GEN2_FIELD_TEXT, .text = text});
}

void app_json_text(FILE *out, const char *key, const char *text)
{
    print_json_field(out, ',', (gen2_field){.key = key, .kind = GEN2_FIELD_TEXT, .text = text});
}

void app_json_integer(FILE *out, const char *key, uint64_t value)
{
    app_line line;
    app_line_begin(&line, out);
    put_json_key(&line, ',', key);
    app_line_integer(&line, value);
    app_line_flush(&line);
}

void app_json_real(FILE *out, const char *key, double value, int decimals)
{
    print_json_field(
        out, ',',
        (gen2_field){.key = key, .kind = GEN2_FIELD_REAL, .number = value, .decimals = decimals});
}

void app_json_flag(FILE *out, const char *key, bool value)
{
    print_json_field(out, ',', (gen2_field){.key = key, .kind = GEN2_FIELD_FLAG, .number = value});
}

void app_json_end(FILE *out)
{
    fputs("}\n", out);
}

void app_print_plain(FILE *out, const char *text)
{
    app_line line;
    app_line_begin(&line, out);
    app_line_plain(&line, text);
    app_line_flush(&line);
}

/* The dialogue shows what was said, and of the measurements only these. */
static bool belongs_in_dialogue(const gen2_field *field)
{
    return field->group == GEN2_GROUP_CONTENT || !strcmp(field->key, "rssi_db") ||
           !strcmp(field->key, "collided");
}

static void put_dialogue_field(void *context, const gen2_field *field)
{
    app_line *line = context;
    if (!has_value(field) || !belongs_in_dialogue(field))
        return;
    app_line_char(line, ' ');
    app_line_text(line, field->key);
    app_line_char(line, '=');
    put_value(line, field, app_line_plain);
}

static void put_dialogue_frame(app_line *line, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    app_line_text(line, gen2_frame_from_tag(frame->type) ? "   <- tag  " : "reader ->  ");
    app_line_padded(line, gen2_frame_type_name(frame->type), TYPE_WIDTH);
    if (frame->type == GEN2_FRAME_UNKNOWN) {
        char bits[GEN2_MAX_BITS + 1];
        gen2_bits_to_binary(&frame->bits, bits);
        app_line_text(line, " bits=");
        app_line_text(line, bits);
    }
    gen2_event_fields(event, put_dialogue_field, line);
    if (frame->crc == GEN2_CRC_BAD)
        app_line_text(line, "  BAD CRC");
}

static void put_dialogue_step(app_line *line, const gen2_step_description *step)
{
    app_line_padded(line, "\n", STEP_INDENT);
    app_line_text(line, step->suite);
    app_line_text(line, ", ");
    app_line_text(line, step->words);
    app_line_text(line, step->field_count ? ";" : "");
    visit_step_values(step, put_dialogue_field, line);
}

static void print_text(FILE *out, const gen2_event *event, const gen2_step_description *step)
{
    app_line line;
    app_line_begin(&line, out);
    fprintf(out, "%*.6f  ", TIME_WIDTH, event->t);
    if (event->kind == GEN2_EVENT_FRAME) {
        put_dialogue_frame(&line, event);
    } else if (event->kind == GEN2_EVENT_OUTCOME) {
        app_line_text(&line, "outcome    ");
        app_line_padded(&line, event->outcome.operation, TYPE_WIDTH);
        gen2_event_fields(event, put_dialogue_field, &line);
    } else {
        app_line_text(&line, "notice     ");
        app_line_plain(&line, event->notice);
    }
    if (step)
        put_dialogue_step(&line, step);
    app_line_char(&line, '\n');
    app_line_flush(&line);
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
    app_line line;
    size_t column;
    bool has_details;
} csv_row;

static void put_csv_cell(void *context, const gen2_field *field)
{
    csv_row *row = context;
    if (has_value(field) && strcmp(field->key, CSV_COLUMNS[row->column]) == 0)
        put_value(&row->line, field, app_line_csv_cell);
}

static void put_csv_detail(void *context, const gen2_field *field)
{
    csv_row *row = context;
    if (!has_value(field) || csv_column(field->key) < GEN2_COUNT(CSV_COLUMNS))
        return;
    app_line_char(&row->line, row->has_details ? ' ' : '"');
    app_line_text(&row->line, field->key);
    app_line_char(&row->line, '=');
    put_value(&row->line, field, app_line_csv_quoted);
    row->has_details = true;
}

static void print_csv(FILE *out, const gen2_event *event, const gen2_step_description *step)
{
    csv_row row = {.line.out = out};
    for (; row.column < GEN2_COUNT(CSV_COLUMNS); row.column++) {
        gen2_event_fields(event, put_csv_cell, &row);
        app_line_char(&row.line, ',');
    }
    visit_fields(event, step, put_csv_detail, &row);
    app_line_text(&row.line, row.has_details ? "\"\n" : "\n");
    app_line_flush(&row.line);
}

void app_print_csv_header(FILE *out)
{
    for (size_t i = 0; i < GEN2_COUNT(CSV_COLUMNS); i++)
        fprintf(out, "%s,", CSV_COLUMNS[i]);
    fputs("details\n", out);
}

void app_print_event(FILE *out, app_style style, const gen2_event *event,
                     const gen2_step_description *step)
{
    if (style == APP_STYLE_JSON)
        print_json(out, event, step);
    else if (style == APP_STYLE_CSV)
        print_csv(out, event, step);
    else
        print_text(out, event, step);
}

void app_print_event_json(FILE *out, const gen2_event *event)
{
    print_json(out, event, NULL);
}

void app_print_event_text(FILE *out, const gen2_event *event)
{
    print_text(out, event, NULL);
}
