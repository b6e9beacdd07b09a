/* Reads a text table once into a scratch file of doubles, since only the whole of it shows which
 * column is time and what the rate is. */
#include "files/recording/layout.h"
#include "files/recording/text_shape.h"
#include "util/error.h"
#include <ctype.h>
#include <endian.h>
#include <math.h>
#include <string.h>

enum {
    /* More unreadable lines than one in this many mean that the table was misunderstood. */
    LINES_PER_UNREADABLE = 100,
    /* A clock rises this much more often than it falls, and a signal does not. */
    CLOCK_RISES_PER_FALL = 20,
    /* Times may be rounded so that this many samples share one. */
    MAX_SAMPLES_PER_TICK = 200,
};

#define MAX_TIME_ERROR_SAMPLES 1.0

/* How a column moves. Lines are the file's, for messages. */
typedef struct trend {
    double first, last, largest_rise;
    uint64_t first_row, last_row, rises, falls, repeats;
    uint64_t fall_line, largest_rise_line;
    bool seen;
} trend;

typedef struct table {
    gen2_text_shape shape;
    FILE *scratch;
    trend trends[GEN2_MAX_CELLS];
    uint64_t rows, unreadable, first_unreadable_line;
    /* Unreadable lines since the last good one: a footer, unless samples follow. */
    uint64_t trailing, first_trailing_line;
    /* Until a cell shows otherwise, the decimal mark may be a thousands separator. */
    bool mark_is_certain;
    uint64_t marked_cells, bare_cells; /* a bit for each column that has any */
    gen2_row row;
} table;

static void follow(trend *column, double value, uint64_t row, uint64_t line)
{
    if (!isfinite(value))
        return;
    if (!column->seen)
        *column = (trend){.first = value, .last = value, .first_row = row, .seen = true};
    double rise = value - column->last;
    column->rises += rise > 0;
    column->repeats += rise == 0 && row > column->first_row;
    if (rise < 0 && !column->falls++)
        column->fall_line = line;
    if (rise > column->largest_rise) {
        column->largest_rise = rise;
        column->largest_rise_line = line;
    }
    column->last = value;
    column->last_row = row;
}

static void add_row(table *text, const double *values, uint64_t line)
{
    for (unsigned i = 0; i < text->shape.column_count; i++)
        follow(&text->trends[i], values[i], text->rows, line);
    fwrite(values, sizeof *values, text->shape.column_count, text->scratch);
    text->rows++;
}

/* Unreadable lines amid the samples keep their place in time. */
static void keep_unreadable(table *text)
{
    double unknown[GEN2_MAX_CELLS];
    for (size_t i = 0; i < GEN2_MAX_CELLS; i++)
        unknown[i] = NAN;
    if (!text->unreadable)
        text->first_unreadable_line = text->first_trailing_line;
    text->unreadable += text->trailing;
    for (; text->trailing; text->trailing--)
        add_row(text, unknown, 0);
}

static void weigh_marks(table *text)
{
    gen2_dialect other = text->shape.dialect;
    other.decimal_mark = other.decimal_mark == '.' ? ',' : '.';
    for (unsigned i = 0; i < text->shape.column_count; i++) {
        const char *cell = text->row.cells[text->shape.columns[i].cell];
        double number = 0;
        text->mark_is_certain |= !gen2_row_number(&other, cell, &number);
        if (strchr(cell, text->shape.dialect.decimal_mark))
            text->marked_cells |= (uint64_t)1 << i;
        else if (isnormal(number))
            text->bare_cells |= (uint64_t)1 << i;
    }
}

static void take_line(table *text, const char *line, uint64_t number)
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
        readable =
            gen2_row_number(&shape->dialect, text->row.cells[shape->columns[i].cell], &values[i]);
    if (!readable) {
        if (!text->trailing++)
            text->first_trailing_line = number;
        return;
    }
    if (!text->mark_is_certain)
        weigh_marks(text);
    if (text->trailing)
        keep_unreadable(text);
    add_row(text, values, number);
}

static gen2_status convert(table *text, gen2_layout *layout, gen2_error *error)
{
    gen2_text_stream stream;
    gen2_text_open(&stream, &layout->source, 0, GEN2_SIZE_UNKNOWN);
    char line[GEN2_MAX_LINE];
    for (uint64_t number = 1; !ferror(text->scratch) && gen2_row_read_line(&stream, line); number++)
        if (number >= text->shape.first_line)
            take_line(text, line, number);
    char mark = text->shape.dialect.decimal_mark;
    if (!text->mark_is_certain && (text->marked_cells & text->bare_cells))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its numbers are like 1%c234 and 987, so the mark may separate thousands; "
                         "if so give --decimal %s",
                         mark, mark == '.' ? "comma" : "point");
    unsigned long long unreadable = text->unreadable, first = text->first_unreadable_line;
    if (unreadable > 1 + text->rows / LINES_PER_UNREADABLE)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "line %llu and %llu more do not hold numbers as the other lines do", first,
                         unreadable - 1);
    if (unreadable)
        gen2_layout_warn(layout, "line %llu and %llu more cannot be read, and count as NaN", first,
                         unreadable - 1);
    if (text->trailing)
        gen2_layout_warn(layout, "ignoring the end from line %llu on: it is cut off, or no samples",
                         (unsigned long long)text->first_trailing_line);
    return GEN2_OK;
}

static bool is_clock(const trend *column, uint64_t rows)
{
    uint64_t along = column->rises > column->falls ? column->rises : column->falls;
    uint64_t against = column->rises + column->falls - along;
    return along > CLOCK_RISES_PER_FALL * against && along > 1 + rows / MAX_SAMPLES_PER_TICK;
}

static double mean_step(const trend *column)
{
    return (column->last - column->first) / (double)(column->last_row - column->first_row);
}

/* How far, in samples, a clock strays from even steps. */
static double clock_error(const table *text, unsigned index)
{
    const trend *clock = &text->trends[index];
    double values[GEN2_MAX_CELLS], step = mean_step(clock), worst = 0;
    rewind(text->scratch);
    for (uint64_t row = 0;
         fread(values, sizeof *values * text->shape.column_count, 1, text->scratch); row++)
        if (isfinite(values[index]))
            worst = fmax(worst, fabs((values[index] - clock->first) / step -
                                     (double)(row - clock->first_row)));
    return worst;
}

/* The roundest number within the relative doubt. */
static double round_off(double value, double doubt)
{
    for (int place = (int)floor(log10(value)); place >= 0; place--) {
        double rounded = round(value / pow(10, place)) * pow(10, place);
        if (fabs(rounded - value) <= doubt * value)
            return rounded;
    }
    return value;
}

static gen2_status take_clock(const table *text, unsigned index, gen2_layout *layout,
                              const gen2_recording_config *config, gen2_error *error)
{
    const gen2_text_column *column = &text->shape.columns[index];
    const trend *clock = &text->trends[index];
    if (clock->falls)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its time column goes back at line %llu; keep one sweep, in time order",
                         (unsigned long long)clock->fall_line);
    double step = mean_step(clock), strays = clock_error(text, index);
    double rounding = clock->repeats ? fmin(clock->largest_rise / step, MAX_SAMPLES_PER_TICK) : 0;
    if (strays > MAX_TIME_ERROR_SAMPLES + rounding && config->rate_hz == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its times are not evenly spaced (the longest step is at line %llu); "
                         "resample it, or give --rate to ignore them",
                         (unsigned long long)clock->largest_rise_line);
    if (strays > MAX_TIME_ERROR_SAMPLES + rounding) {
        gen2_layout_warn(layout, "ignoring its times, which are uneven (see line %llu)",
                         (unsigned long long)clock->largest_rise_line);
        return GEN2_OK;
    }
    bool is_index = column->named_index && !column->named_time;
    bool counts_samples = column->time_unit_s == 0 && (is_index || step >= 1);
    double rate_hz = 1 / (step * (column->time_unit_s != 0 ? column->time_unit_s : 1));
    const double float_doubt = 1e-9;
    if (!counts_samples && isnormal(rate_hz))
        layout->info.rate_hz = round_off(rate_hz, float_doubt + 2 * strays / (double)text->rows);
    return GEN2_OK;
}

/* Times and row numbers are set aside, and the channel is chosen among the other columns. */
static gen2_status choose_columns(const table *text, gen2_layout *layout,
                                  const gen2_recording_config *config, gen2_error *error)
{
    unsigned signals[GEN2_MAX_CELLS], count = 0;
    layout->info.rate_hz = text->shape.rate_hz;
    for (unsigned i = 0; i < text->shape.column_count; i++) {
        const trend *column = &text->trends[i];
        bool named = text->shape.columns[i].named_time && i == 0 && text->shape.column_count > 1;
        if (is_clock(column, text->rows)) {
            if (take_clock(text, i, layout, config, error) != GEN2_OK)
                return GEN2_ERR_INPUT;
        } else if (named) {
            gen2_layout_warn(layout, "ignoring its time column, which does not rise steadily");
        } else {
            signals[count++] = i;
        }
    }
    if (!count)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it holds times or row numbers, but no samples");
    if (gen2_layout_choose_columns(layout, count, config, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    layout->columns = text->shape.column_count;
    layout->column = signals[layout->column];
    layout->q_column = signals[layout->q_column];
    return GEN2_OK;
}

static gen2_status read_table(table *text, gen2_layout *layout, const gen2_recording_config *config,
                              gen2_error *error)
{
    if (gen2_text_find_shape(&text->shape, &layout->source, error) != GEN2_OK ||
        !(text->scratch = gen2_source_scratch(error)))
        return error->status;
    gen2_status status = convert(text, layout, error);
    /* A failed write is reported below. */
    if (status == GEN2_OK && fflush(text->scratch) == 0 && !ferror(text->scratch))
        status = choose_columns(text, layout, config, error);
    if (status == GEN2_OK)
        return gen2_source_replace(&layout->source, text->scratch, error);
    fclose(text->scratch);
    return status;
}

gen2_status gen2_read_text(gen2_layout *layout, const gen2_recording_config *config,
                           gen2_error *error)
{
    locale_t c_locale = newlocale(LC_ALL_MASK, "C", NULL);
    if (!c_locale)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    table text = {.shape.dialect = {.decimal_mark = config->decimal_mark, .c_locale = c_locale},
                  .mark_is_certain = config->decimal_mark};
    gen2_status status = read_table(&text, layout, config, error);
    freelocale(c_locale);
    layout->container = "text";
    layout->type = (gen2_sample_type){'f', sizeof(double), false, __BYTE_ORDER == __BIG_ENDIAN};
    layout->size = layout->source.size;
    strcpy(layout->info.format, "text");
    return status;
}
