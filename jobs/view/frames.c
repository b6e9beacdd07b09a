#include "jobs/view/frames.h"

#include "jobs/view/encode.h"
#include "mac/event_fields.h"
#include <math.h>
#include <string.h>

enum {
    /* Frames are thinned in runs, so that what is left still reads as a conversation. */
    RUN_FRAMES = 16,
    /* The first frames of each kind outrank the rest, so that rare commands survive thinning. */
    FIRST_OF_KIND_RANK = 15,
    RANK_LOST_PER_DOUBLING = 3,
    COMMAND_SKETCH_POINTS = 18,
    MAX_SHAPE = 1024,
};

bool gen2_frame_list_init(gen2_frame_list *list, size_t budget)
{
    *list = (gen2_frame_list){.shapes = json_object()};
    return gen2_pool_init(&list->pool, budget) && list->shapes;
}

void gen2_frame_list_release(gen2_frame_list *list)
{
    gen2_pool_release(&list->pool);
    json_decref(list->shapes);
}

static int rank_of(gen2_frame_list *list, const gen2_frame *frame)
{
    const uint64_t nth = ++list->heard_of_kind[frame->type][frame->crc == GEN2_CRC_BAD];
    const int early = FIRST_OF_KIND_RANK - RANK_LOST_PER_DOUBLING * ilogb((double)nth);
    const int even = gen2_even_rank(list->heard++ / RUN_FRAMES);
    return early > even ? early : even;
}

typedef struct row {
    gen2_line *line;
    const gen2_bits *bits;
    char shape[MAX_SHAPE];
    size_t shape_length;
} row;

/* As "length:hex", a quarter of the size of the event's own form. */
static void put_bits(gen2_line *line, const gen2_bits *bits)
{
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(bits, hex);
    gen2_view_put_integer(line, "\"", bits->length);
    gen2_line_char(line, ':');
    gen2_line_text(line, hex);
    gen2_line_char(line, '"');
}

static void put_field(void *context, const gen2_field *field)
{
    row *r = context;
    const size_t room = sizeof r->shape - r->shape_length;
    const int added = snprintf(r->shape + r->shape_length, room, "%s[\"%s\",%d]",
                               r->shape_length ? "," : "", field->key, field->group);
    if ((size_t)added >= room) {
        r->shape[r->shape_length] = '\0';
        return;
    }
    r->shape_length += (size_t)added;
    if (strcmp(field->key, "bits") == 0)
        put_bits(r->line, r->bits);
    else if (field->kind == GEN2_FIELD_TEXT)
        gen2_line_json_string(r->line, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        gen2_line_text(r->line, field->number != 0 ? "true" : "false");
    else
        gen2_view_put_fixed(r->line, "", field->number, field->decimals);
    gen2_line_char(r->line, ',');
}

static void put_content(row *r, const char *key, const char *text)
{
    put_field(r, &(gen2_field){key, GEN2_GROUP_CONTENT, GEN2_FIELD_TEXT, text, 0, 0});
}

static void put_protocol_step(row *r, const gen2_step_description *step)
{
    put_content(r, "suite", step->suite);
    put_content(r, "step", step->words);
    for (size_t i = 0; i < step->field_count; i++) {
        char hex[GEN2_MAX_BITS / 4 + 1];
        gen2_bits_to_hex(&step->fields[i].value, hex);
        put_content(r, step->fields[i].key, hex);
    }
}

static size_t shape_index(gen2_frame_list *list, const char *shape)
{
    const json_t *known = json_object_get(list->shapes, shape);
    if (known)
        return (size_t)json_integer_value(known);
    const size_t index = json_object_size(list->shapes);
    if (json_object_set_new(list->shapes, shape, json_integer((json_int_t)index)) != 0)
        list->pool.out_of_memory = true;
    return index;
}

void gen2_frame_list_add(gen2_frame_list *list, const gen2_event *event,
                         const gen2_step_description *step, gen2_excerpts *excerpts, uint64_t first,
                         uint64_t end)
{
    const bool from_tag = gen2_frame_from_tag(event->frame.type);
    const int rank = rank_of(list, &event->frame);
    if (!gen2_pool_wants(&list->pool, rank))
        return;
    gen2_excerpts_claim(excerpts, first, end, rank);

    row r = {.line = &list->pool.line, .bits = &event->frame.bits};
    gen2_line_char(r.line, '[');
    gen2_event_fields(event, put_field, &r);
    if (step)
        put_protocol_step(&r, step);
    gen2_line_integer(r.line, shape_index(list, r.shape));
    gen2_line_char(r.line, ',');
    gen2_excerpts_sketch(excerpts, first, end,
                         from_tag ? GEN2_MAX_SKETCH_POINTS : COMMAND_SKETCH_POINTS, r.line);
    gen2_line_char(r.line, ']');
    gen2_pool_add(&list->pool, rank, 1);
}

void gen2_frame_list_write(const gen2_frame_list *list, gen2_line *line)
{
    gen2_view_put_integer(line, ",\"heard_frames\":", list->heard);
    gen2_line_text(line, ",\"shapes\":[");
    const char *shape;
    json_t *index;
    /* Jansson keeps an object's members in the order they were added. */
    json_object_foreach(list->shapes, shape, index)
    {
        gen2_line_text(line, json_integer_value(index) ? ",[" : "[");
        gen2_line_text(line, shape);
        gen2_line_char(line, ']');
    }
    gen2_pool_write(&list->pool, line, "],\"frames\":");
}
