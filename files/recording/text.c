/* Reads the samples of a text table, once its shape is known. */
#include "files/recording/table.h"
#include "files/recording/text_shape.h"
#include "util/error.h"
#include <ctype.h>
#include <math.h>
#include <string.h>

enum {
    /* More unreadable lines than one in this many mean that the table was misunderstood. */
    LINES_PER_UNREADABLE = 100,
    PROBE_BYTES = 4096,
    PROBE_MIN_LINES = 4,
    /* Even a long header has a digit this often, and a letter beyond ASCII more rarely. */
    MAX_CHARACTERS_PER_DIGIT = 16,
    MIN_CHARACTERS_PER_NON_ASCII = 8,
    /* Bare numbers are denser. The probe holds fewer characters than bytes in UTF-32. */
    MAX_BARE_CHARACTERS_PER_DIGIT = 3,
    MAX_NUMBER_CHARACTERS = 64,
    MIN_LONG_LINE_CHARACTERS = PROBE_BYTES / 8,
};

_Static_assert((int)GEN2_MAX_CELLS <= (int)GEN2_MAX_TABLE_COLUMNS, "each cell needs a column");

typedef struct text_table {
    gen2_text_shape shape;
    gen2_table table;
    uint64_t unreadable, first_unreadable_line;
    /* Unreadable lines since the last good one: a footer, unless samples follow. */
    uint64_t trailing, first_trailing_line;
    /* Until a cell shows otherwise, the decimal mark may be a thousands separator. */
    bool mark_is_certain;
    uint64_t marked_cells, bare_cells; /* a bit for each column that has any */
    gen2_row row;
} text_table;

/* Samples of 8 bits can be printable, but are not lines that are largely digits. */
bool gen2_is_text(gen2_source *source)
{
    gen2_text_stream text;
    gen2_text_open(&text, source, 0, PROBE_BYTES);
    size_t count = 0, digits = 0, beyond_ascii = 0, delimiters = 0, foreign = 0;
    for (int c; (c = gen2_text_next(&text)) != EOF; count++) {
        if (c < ' ' && !isspace(c))
            return false;
        digits += isdigit(c) != 0;
        beyond_ascii += c > '~';
        delimiters += strchr(",; \t", c) != NULL;
        foreign += !isdigit(c) && !isspace(c) && !strchr(",;.+-eEij()", c);
    }
    /* All samples on one line, so that it can be refused for that. */
    if (text.line <= PROBE_MIN_LINES)
        return count > MIN_LONG_LINE_CHARACTERS && !foreign &&
               digits > count / MAX_BARE_CHARACTERS_PER_DIGIT &&
               delimiters > count / MAX_NUMBER_CHARACTERS;
    return digits > count / MAX_CHARACTERS_PER_DIGIT &&
           beyond_ascii < count / MIN_CHARACTERS_PER_NON_ASCII;
}

/* Unreadable lines amid the samples keep their place in time. */
static void keep_unreadable(text_table *text)
{
    double unknown[GEN2_MAX_CELLS];
    for (size_t i = 0; i < GEN2_MAX_CELLS; i++)
        unknown[i] = NAN;
    if (!text->unreadable)
        text->first_unreadable_line = text->first_trailing_line;
    text->unreadable += text->trailing;
    for (; text->trailing; text->trailing--)
        gen2_table_add_row(&text->table, unknown, 0);
}

static void weigh_marks(text_table *text)
{
    gen2_dialect other = text->shape.dialect;
    other.decimal_mark = other.decimal_mark == '.' ? ',' : '.';
    for (unsigned i = 0; i < text->shape.column_count; i++) {
        const char *cell = text->row.cells[text->shape.cells[i]];
        double number = 0;
        text->mark_is_certain |= !gen2_row_number(&other, cell, &number);
        if (strchr(cell, text->shape.dialect.decimal_mark))
            text->marked_cells |= (uint64_t)1 << i;
        else if (isnormal(number))
            text->bare_cells |= (uint64_t)1 << i;
    }
}

static void take_line(text_table *text, const char *line, uint64_t number)
{
    const gen2_text_shape *shape = &text->shape;
    gen2_row_split(&text->row, line, shape->dialect.delimiter);
    if (!text->row.count || (*line == '#' && !isupper((unsigned char)line[1])))
        return;
    double values[GEN2_MAX_CELLS];
    /* A further number means that a delimiter has split one, or two lines have run together. */
    bool readable = text->row.count <= shape->cell_count ||
                    !gen2_row_number(&shape->dialect, text->row.cells[shape->cell_count], values);
    for (unsigned i = 0; i < shape->column_count && readable; i++)
        readable = gen2_row_number(&shape->dialect, text->row.cells[shape->cells[i]], &values[i]);
    if (!readable) {
        if (!text->trailing++)
            text->first_trailing_line = number;
        return;
    }
    if (!text->mark_is_certain)
        weigh_marks(text);
    if (text->trailing)
        keep_unreadable(text);
    gen2_table_add_row(&text->table, values, number);
}

static gen2_status convert(text_table *text, gen2_layout *layout, gen2_error *error)
{
    gen2_text_stream stream;
    gen2_text_open(&stream, &layout->source, 0, GEN2_SIZE_UNKNOWN);
    char line[GEN2_MAX_LINE];
    size_t length;
    for (uint64_t number = 1;
         !text->table.scratch.failure && gen2_row_read_line(&stream, line, &length); number++) {
        if (number < text->shape.first_line)
            continue;
        if (length >= GEN2_MAX_LINE && *line != '#')
            return gen2_text_refuse_long_line(number, length, error);
        take_line(text, line, number);
    }
    return GEN2_OK;
}

static gen2_status judge_lines(const text_table *text, gen2_layout *layout, gen2_error *error)
{
    char mark = text->shape.dialect.decimal_mark;
    if (!text->mark_is_certain && (text->marked_cells & text->bare_cells))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its numbers are like 1%c234 and 987, so the mark may separate thousands; "
                         "if so give --decimal %s",
                         mark, mark == '.' ? "comma" : "point");
    unsigned long long unreadable = text->unreadable, first = text->first_unreadable_line;
    if (unreadable > 1 + text->table.rows / LINES_PER_UNREADABLE)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "line %llu and %llu more do not hold numbers as the other lines do", first,
                         unreadable - 1);
    if (unreadable)
        gen2_layout_warn(layout, "line %llu and %llu more cannot be read, and count as NaN", first,
                         unreadable - 1);
    if (text->shape.dropped_line)
        gen2_layout_warn(
            layout,
            "line %llu looks like the first sample, but cannot be read; times count from the next",
            (unsigned long long)text->shape.dropped_line);
    if (text->trailing)
        gen2_layout_warn(layout, "ignoring the end from line %llu on: it is cut off, or no samples",
                         (unsigned long long)text->first_trailing_line);
    return GEN2_OK;
}

static gen2_status read_table(text_table *text, gen2_layout *layout,
                              const gen2_recording_config *config, gen2_error *error)
{
    gen2_table *table = &text->table;
    if (gen2_text_find_shape(&text->shape, &layout->source, error) != GEN2_OK ||
        gen2_scratch_open(&table->scratch, false, error) != GEN2_OK)
        return error->status;
    table->columns = text->shape.column_count;
    memcpy(table->headings, text->shape.headings, sizeof text->shape.headings);
    layout->info.rate_hz = text->shape.rate_hz;
    if (convert(text, layout, error) != GEN2_OK || judge_lines(text, layout, error) != GEN2_OK)
        return error->status;
    return gen2_table_finish(table, layout, config, error);
}

gen2_status gen2_read_text(gen2_layout *layout, const gen2_recording_config *config,
                           gen2_error *error)
{
    locale_t c_locale = newlocale(LC_ALL_MASK, "C", NULL);
    if (!c_locale)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    text_table text = {
        .shape.dialect = {.decimal_mark = config->decimal_mark, .c_locale = c_locale},
        .table.line_name = "line",
        .mark_is_certain = config->decimal_mark};
    layout->container = "text";
    gen2_status status = read_table(&text, layout, config, error);
    gen2_scratch_close(&text.table.scratch);
    freelocale(c_locale);
    return status;
}
