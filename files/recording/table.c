#include "files/recording/table.h"

#include "util/error.h"
#include <endian.h>
#include <math.h>

enum {
    /* A clock rises this much more often than it falls, and a signal does not. */
    CLOCK_RISES_PER_FALL = 20,
    /* Times may be rounded so that this many samples share one. */
    MAX_SAMPLES_PER_TICK = 200,
};

#define MAX_TIME_ERROR_SAMPLES 1.0

static void follow(gen2_trend *column, double value, uint64_t row, uint64_t line)
{
    if (!isfinite(value))
        return;
    if (!column->seen)
        *column = (gen2_trend){.first = value, .last = value, .first_row = row, .seen = true};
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

void gen2_table_add_row(gen2_table *table, const double *values, uint64_t line)
{
    for (unsigned i = 0; i < table->columns; i++)
        follow(&table->trends[i], values[i], table->rows, line);
    gen2_scratch_write(&table->scratch, values, table->columns * sizeof *values);
    table->rows++;
}

static bool is_clock(const gen2_trend *column, uint64_t rows)
{
    uint64_t along = column->rises > column->falls ? column->rises : column->falls;
    uint64_t against = column->rises + column->falls - along;
    return along > CLOCK_RISES_PER_FALL * against && along > 1 + rows / MAX_SAMPLES_PER_TICK;
}

static double mean_step(const gen2_trend *column)
{
    return (column->last - column->first) / (double)(column->last_row - column->first_row);
}

/* How far, in samples, a clock strays from even steps. */
static double clock_error(const gen2_table *table, unsigned index)
{
    const gen2_trend *clock = &table->trends[index];
    double values[GEN2_MAX_TABLE_COLUMNS], step = mean_step(clock), worst = 0;
    rewind(table->scratch.file);
    for (uint64_t row = 0; fread(values, sizeof *values * table->columns, 1, table->scratch.file);
         row++)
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

static gen2_status take_clock(const gen2_table *table, unsigned index, gen2_layout *layout,
                              const gen2_recording_config *config, gen2_error *error)
{
    const gen2_heading *column = &table->headings[index];
    const gen2_trend *clock = &table->trends[index];
    if (clock->falls)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its time column goes back at %s %llu; keep one sweep, in time order",
                         table->line_name, (unsigned long long)clock->fall_line);
    double step = mean_step(clock), strays = clock_error(table, index);
    double rounding = clock->repeats ? fmin(clock->largest_rise / step, MAX_SAMPLES_PER_TICK) : 0;
    if (strays > MAX_TIME_ERROR_SAMPLES + rounding && config->rate_hz == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "its times are not evenly spaced (the longest step is at %s %llu); "
                         "resample it, or give --rate to ignore them",
                         table->line_name, (unsigned long long)clock->largest_rise_line);
    if (strays > MAX_TIME_ERROR_SAMPLES + rounding) {
        gen2_layout_warn(layout, "ignoring its times, which are uneven (see %s %llu)",
                         table->line_name, (unsigned long long)clock->largest_rise_line);
        return GEN2_OK;
    }
    bool is_index = column->role == GEN2_ROLE_INDEX;
    bool counts_samples = column->time_unit_s == 0 && (is_index || step >= 1);
    double rate_hz = 1 / (step * (column->time_unit_s != 0 ? column->time_unit_s : 1));
    const double float_doubt = 1e-9;
    if (!counts_samples && isnormal(rate_hz))
        layout->info.rate_hz = round_off(rate_hz, float_doubt + 2 * strays / (double)table->rows);
    return GEN2_OK;
}

/* The columns that are neither times nor row numbers. */
typedef struct signals {
    unsigned columns[GEN2_MAX_TABLE_COLUMNS], count;
} signals;

/* Once the times are known, a column that rises is a ramp, unless it is headed or numbers rows. */
static bool may_be_clock(const gen2_table *table, unsigned index, bool has_times)
{
    gen2_role role = table->headings[index].role;
    const gen2_trend *trend = &table->trends[index];
    /* An unwrapped phase can rise as steadily. */
    if (role == GEN2_ROLE_PHASE || !is_clock(trend, table->rows))
        return false;
    return !has_times || role == GEN2_ROLE_TIME || role == GEN2_ROLE_INDEX ||
           (!trend->falls && mean_step(trend) >= 1);
}

static gen2_status set_clocks_aside(const gen2_table *table, signals *found, gen2_layout *layout,
                                    const gen2_recording_config *config, gen2_error *error)
{
    for (unsigned i = 0; i < table->columns; i++) {
        gen2_role role = table->headings[i].role;
        if (may_be_clock(table, i, layout->clock_columns && layout->info.rate_hz != 0)) {
            if (take_clock(table, i, layout, config, error) != GEN2_OK)
                return GEN2_ERR_INPUT;
        } else if (role == GEN2_ROLE_TIME && i == 0 && table->columns > 1) {
            gen2_layout_warn(layout, "ignoring its time column, which does not rise steadily");
        } else {
            found->columns[found->count++] = i;
            continue;
        }
        layout->clock_columns |= (uint64_t)1 << i;
    }
    if (!found->count)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it holds times or row numbers, but no samples");
    return GEN2_OK;
}

/* Gives how many signals have the role, and the first of them. */
static unsigned find_role(const gen2_table *table, const signals *among, gen2_role role,
                          unsigned *first)
{
    unsigned count = 0;
    for (unsigned i = among->count; i-- > 0;) {
        if (table->headings[among->columns[i]].role == role) {
            *first = among->columns[i];
            count++;
        }
    }
    return count;
}

static bool choose_by_headings(const gen2_table *table, const signals *among, gen2_layout *layout)
{
    static const gen2_role PAIRS[][2] = {{GEN2_ROLE_I, GEN2_ROLE_Q},
                                         {GEN2_ROLE_MAGNITUDE, GEN2_ROLE_PHASE},
                                         {GEN2_ROLE_POWER, GEN2_ROLE_PHASE},
                                         {GEN2_ROLE_UNKNOWN, GEN2_ROLE_PHASE}};
    for (size_t i = 0; i < GEN2_COUNT(PAIRS); i++) {
        unsigned first = 0, second = 0, pairs = find_role(table, among, PAIRS[i][0], &first);
        if (!pairs || find_role(table, among, PAIRS[i][1], &second) != pairs)
            continue;
        if (pairs > 1)
            gen2_layout_warn(layout,
                             "reading channel 1 of %u; --channels %u --channel N picks another",
                             pairs, pairs);
        layout->column = first;
        layout->q_column = second;
        return true;
    }
    return false;
}

static gen2_status choose_columns(const gen2_table *table, const signals *among,
                                  gen2_layout *layout, const gen2_recording_config *config,
                                  gen2_error *error)
{
    if (config->channel || config->channels || !choose_by_headings(table, among, layout)) {
        if (gen2_layout_choose_columns(layout, among->count, config, error) != GEN2_OK)
            return GEN2_ERR_INPUT;
        unsigned first = among->columns[layout->column], second = among->columns[layout->q_column];
        gen2_role role = table->headings[first].role;
        bool reversed = role == GEN2_ROLE_PHASE ||
                        (role == GEN2_ROLE_Q && table->headings[second].role == GEN2_ROLE_I);
        layout->column = reversed ? second : first;
        layout->q_column = reversed ? first : second;
    }
    layout->columns = table->columns;
    return GEN2_OK;
}

/* Radians start within a turn and step by less than one, even when they are unwrapped. */
static double angle_unit_rad(const gen2_table *table, unsigned column)
{
    const double rounded_turn = 6.3;
    const gen2_trend *phase = &table->trends[column];
    if (table->headings[column].angle_unit_rad != 0)
        return table->headings[column].angle_unit_rad;
    return fabs(phase->first) > rounded_turn || phase->largest_rise > rounded_turn ? M_PI / 180 : 1;
}

static double amplitude(const gen2_heading *heading, double value)
{
    if (heading->decibels)
        return pow(10, value / 20);
    return heading->role == GEN2_ROLE_POWER ? copysign(sqrt(fabs(value)), value) : value;
}

/* Turns decibels and powers into amplitudes, and a magnitude and its phase into I and Q. */
static gen2_status make_linear(gen2_table *table, const gen2_layout *layout, gen2_error *error)
{
    unsigned i = layout->column, q = layout->q_column;
    bool polar = i != q && table->headings[q].role == GEN2_ROLE_PHASE, needed = polar;
    for (unsigned column = 0; column < table->columns; column++)
        needed |=
            table->headings[column].decibels || table->headings[column].role == GEN2_ROLE_POWER;
    gen2_scratch linear;
    if (!needed || gen2_scratch_open(&linear, false, error) != GEN2_OK)
        return needed ? error->status : GEN2_OK;
    double values[GEN2_MAX_TABLE_COLUMNS], unit_rad = angle_unit_rad(table, q);
    rewind(table->scratch.file);
    while (fread(values, sizeof *values * table->columns, 1, table->scratch.file)) {
        for (unsigned column = 0; column < table->columns; column++)
            values[column] = amplitude(&table->headings[column], values[column]);
        if (polar) {
            double magnitude = values[i], angle = values[q] * unit_rad;
            values[i] = magnitude * cos(angle);
            values[q] = magnitude * sin(angle);
        }
        gen2_scratch_write(&linear, values, sizeof *values * table->columns);
    }
    gen2_scratch_close(&table->scratch);
    table->scratch = linear;
    return GEN2_OK;
}

gen2_status gen2_table_finish(gen2_table *table, gen2_layout *layout,
                              const gen2_recording_config *config, gen2_error *error)
{
    signals found = {0};
    if (gen2_source_check(&layout->source, error) != GEN2_OK ||
        gen2_scratch_flush(&table->scratch, error) != GEN2_OK ||
        set_clocks_aside(table, &found, layout, config, error) != GEN2_OK ||
        choose_columns(table, &found, layout, config, error) != GEN2_OK ||
        make_linear(table, layout, error) != GEN2_OK ||
        gen2_source_replace(&layout->source, &table->scratch, error) != GEN2_OK)
        return error->status;
    layout->type = (gen2_sample_type){
        .kind = 'f', .size = sizeof(double), .big_endian = __BYTE_ORDER == __BIG_ENDIAN};
    layout->size = layout->source.size;
    layout->is_copy = true;
    return GEN2_OK;
}
