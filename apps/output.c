#include "apps/output.h"

#include "apps/line.h"
#include <math.h>
#include <string.h>

enum {
    TYPE_WIDTH = 12,
    TIME_WIDTH = 11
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

typedef struct json_object {
    app_line line;
    char separator;
} json_object;

static void put_json_field(void *context, const gen2_field *field)
{
    json_object *object = context;
    if (!has_value(field))
        return;
    app_line_char(&object->line, object->separator);
    app_line_char(&object->line, '"');
    app_line_text(&object->line, field->key);
    app_line_text(&object->line, "\":");
    put_value(&object->line, field, app_line_json_string);
    object->separator = ',';
}

void app_print_event_json(FILE *out, const gen2_event *event)
{
    json_object object;
    object.separator = '{';
    app_line_begin(&object.line, out);
    gen2_event_fields(event, put_json_field, &object);
    app_line_text(&object.line, "}\n");
    app_line_flush(&object.line);
}

static void print_json_field(FILE *out, char separator, gen2_field field)
{
    json_object object = {.separator = separator, .line.out = out};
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
    fprintf(out, ",\"%s\":%llu", key, (unsigned long long)value);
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

void app_print_event_text(FILE *out, const gen2_event *event)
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
    app_line_char(&line, '\n');
    app_line_flush(&line);
}
