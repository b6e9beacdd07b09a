/*   Model,DSO1234            titles and settings, which may state the rate
 *   Sample Interval,5e-7
 *   Time;CH1                 headings, and perhaps a line of units
 *   (us);(mV)
 *   -12,5;803,1              samples
 *
 * The later lines show the dialect and which cells hold numbers; the samples start with the first
 * run of lines like them. */
#include "files/recording/text_shape.h"

#include "files/recording/text_settings.h"
#include "util/error.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    HEAD_LINES = 2000,
    SAMPLE_RUN = 8,
    HEADING_LINES = 3,
    /* Fewer cannot tell a habit from chance. */
    MIN_EVIDENCE = 8,
};

/* The first lines that are not blank. */
typedef struct head {
    char *lines[HEAD_LINES];
    uint64_t numbers[HEAD_LINES];
    size_t count;
    uint64_t long_line; /* the last that did not fit, or 0 */
    size_t long_line_bytes;
    gen2_row row;
} head;

static gen2_status read_head(head *top, gen2_source *source, gen2_error *error)
{
    gen2_text_stream text;
    gen2_text_open(&text, source, 0, GEN2_SOURCE_KEPT_BYTES);
    char line[GEN2_MAX_LINE];
    while (top->count < HEAD_LINES) {
        top->numbers[top->count] = text.line;
        size_t length;
        if (!gen2_row_read_line(&text, line, &length))
            break;
        if (length >= GEN2_MAX_LINE) {
            top->long_line = top->numbers[top->count];
            top->long_line_bytes = length;
        }
        if (line[strspn(line, " \t,;|\"")] && !(top->lines[top->count++] = strdup(line)))
            return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    }
    return GEN2_OK;
}

static const gen2_row *split(head *top, size_t line, const gen2_dialect *dialect)
{
    gen2_row_split(&top->row, top->lines[line], dialect->delimiter);
    return &top->row;
}

/* A bit for each cell that is a number. */
static uint64_t numeric_cells(const gen2_row *row, const gen2_dialect *dialect)
{
    uint64_t cells = 0;
    for (unsigned i = 0; i < row->count; i++)
        cells |= (uint64_t)gen2_row_number(dialect, row->cells[i], &(double){0}) << i;
    return cells;
}

/* How one dialect reads the later half of the head. */
typedef struct reading {
    gen2_dialect dialect;
    uint64_t cells; /* those that are numbers in most lines */
    size_t numbers, lines;
    unsigned cell_count;
} reading;

static reading try_dialect(head *top, gen2_dialect dialect)
{
    reading found = {.dialect = dialect};
    size_t votes[GEN2_MAX_CELLS] = {0}, widths[GEN2_MAX_CELLS + 1] = {0};
    for (size_t line = top->count / 2; line < top->count; line++) {
        uint64_t cells = numeric_cells(split(top, line, &dialect), &dialect);
        for (unsigned i = 0; i < top->row.count; i++)
            votes[i] += cells >> i & 1;
        found.lines += cells != 0;
        if (++widths[top->row.count] > widths[found.cell_count])
            found.cell_count = top->row.count;
    }
    for (unsigned i = 0; i < GEN2_MAX_CELLS; i++) {
        if (2 * votes[i] > top->count - top->count / 2) {
            found.cells |= (uint64_t)1 << i;
            found.numbers += votes[i];
        }
    }
    return found;
}

static uint64_t sample_cells(head *top, size_t line, const reading *how)
{
    return numeric_cells(split(top, line, &how->dialect), &how->dialect) & how->cells;
}

static size_t first_sample_line(head *top, const reading *how)
{
    size_t run = 0, end = 0;
    for (; end < top->count && run < SAMPLE_RUN; end++)
        run = sample_cells(top, end, how) == how->cells ? run + 1 : 0;
    /* A damaged line among the first samples is no heading. */
    size_t first = end - run;
    for (size_t line = first; run && line-- > 0 && sample_cells(top, line, how);)
        first = sample_cells(top, line, how) == how->cells ? line : first;
    return first;
}

static bool mostly_has(const head *top, char mark)
{
    size_t with = 0;
    for (size_t line = top->count / 2; line < top->count; line++) {
        bool quoted = false;
        const char *c = top->lines[line] + strspn(top->lines[line], " ");
        for (; *c && (quoted || *c != mark); c++)
            quoted ^= *c == '"';
        with += *c && (mark != ' ' || c[strspn(c, " ")]);
    }
    return 2 * with > top->count - top->count / 2;
}

/* What the commas in lines such as "12,5" turn out to be. */
typedef struct comma_evidence {
    size_t decimal, delimiter;
    bool counting, one_digit;
} comma_evidence;

static void weigh_comma(comma_evidence *evidence, const char *line, long *previous)
{
    char *comma = NULL;
    long whole = strtol(line, &comma, 10);
    size_t digits = *comma == ',' ? strspn(comma + 1, "0123456789") : 0;
    if (comma == line)
        return;
    evidence->counting &= *previous < 0 || whole - 1 == *previous;
    *previous = whole;
    if (*comma != ',') {
        evidence->decimal += !*comma;
        return;
    }
    const char *rest = comma + 1 + digits;
    evidence->one_digit &= whole > -10 && whole < 10 && (digits >= 3 || whole == 0);
    evidence->decimal +=
        (digits > 1 && comma[1] == '0') || (digits && tolower((unsigned char)*rest) == 'e');
    evidence->delimiter += !digits || *rest == ',' || *rest == '.';
}

/* Lines such as "12,5" are one number or two. Gives the decimal mark, or 0 if nothing tells. */
static char decide_single_comma(head *top, const reading *as_decimal)
{
    comma_evidence evidence = {.counting = true, .one_digit = true};
    size_t first = first_sample_line(top, as_decimal);
    long previous = -1;
    for (size_t line = first; line < top->count; line++)
        weigh_comma(&evidence, top->lines[line], &previous);
    if (evidence.delimiter > evidence.decimal || evidence.counting)
        return '.';
    if (evidence.decimal >= MIN_EVIDENCE || evidence.one_digit)
        return ',';
    if (first == 0)
        return 0;
    return split(top, first - 1, &(gen2_dialect){.delimiter = ','})->count == 2 ? '.' : 0;
}

static size_t count_numbers(head *top, char delimiter, locale_t c_locale)
{
    size_t points = try_dialect(top, (gen2_dialect){delimiter, '.', c_locale}).numbers;
    size_t commas = try_dialect(top, (gen2_dialect){delimiter, ',', c_locale}).numbers;
    return points > commas ? points : commas;
}

/* Commas and blanks also stand inside numbers, so they count only where they give more of them.
 * A single column gets a delimiter that it does not hold. */
static char find_delimiter(head *top, locale_t c_locale)
{
    for (const char *mark = ";|"; *mark; mark++)
        if (mostly_has(top, *mark))
            return *mark;
    size_t lines = top->count - top->count / 2;
    size_t by_commas = mostly_has(top, ',') ? count_numbers(top, ',', c_locale) : 0;
    for (const char *mark = "\t "; *mark; mark++) {
        size_t numbers = mostly_has(top, *mark) ? count_numbers(top, *mark, c_locale) : 0;
        if (numbers >= by_commas && numbers > (*mark == ' ' ? lines : 0))
            return *mark;
    }
    return by_commas ? ',' : ';';
}

static gen2_status choose_reading(head *top, gen2_dialect dialect, reading *how, gen2_error *error)
{
    char asked = dialect.decimal_mark, delimiter = find_delimiter(top, dialect.c_locale);
    reading points = try_dialect(top, (gen2_dialect){delimiter, '.', dialect.c_locale});
    reading commas = try_dialect(top, (gen2_dialect){delimiter, ',', dialect.c_locale});
    reading single = try_dialect(top, (gen2_dialect){';', ',', dialect.c_locale});
    const char *example = top->lines[top->count / 2];
    if (delimiter == ',' && single.cells == 1) {
        char mark = (char)(asked ? asked : decide_single_comma(top, &single));
        *how = mark == ',' ? single : points;
        if (mark)
            return GEN2_OK;
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "line %llu, \"%.40s\", may be one number or two; give --decimal comma "
                         "for one, or --decimal point for two",
                         (unsigned long long)top->numbers[top->count / 2], example);
    }
    bool tie_to_commas = delimiter != ',' && strchr(example, ',');
    *how =
        (asked ? asked == ',' : commas.numbers + tie_to_commas > points.numbers) ? commas : points;
    return GEN2_OK;
}

/* Some settings stand beside the first samples. */
static double find_stated_rate(const head *top, size_t first, const gen2_dialect *dialect)
{
    double rate_hz = 0;
    for (size_t line = 0; line < first + SAMPLE_RUN && line < top->count && rate_hz == 0; line++)
        rate_hz = gen2_text_stated_rate(top->lines[line],
                                        line + 1 < first ? top->lines[line + 1] : NULL, dialect);
    return rate_hz;
}

/* Leaves out a comment mark, and joins "time (s)" so that blanks do not part it. */
static const gen2_row *split_heading(head *top, size_t line, const reading *how)
{
    char text[GEN2_MAX_LINE], *out = text;
    const char *c = top->lines[line];
    for (c += strchr("#%", *c) ? strspn(c, "#% ") : 0; *c; c++)
        if (!(*c == ' ' && c[1] && strchr("([", c[1]) && out > text &&
              isalnum((unsigned char)out[-1])))
            *out++ = *c;
    *out = '\0';
    gen2_row_split(&top->row, text, how->dialect.delimiter);
    for (const char *mark = "\t,"; *mark && how->dialect.delimiter == ' '; mark++)
        if (top->row.count != how->cell_count && strchr(text, *mark))
            gen2_row_split(&top->row, text, *mark);
    return &top->row;
}

static void take_headings(gen2_text_shape *shape, head *top, size_t first, const reading *how)
{
    for (size_t line = first - gen2_smaller(first, HEADING_LINES); line < first; line++) {
        const gen2_row *row = split_heading(top, line, how);
        /* A title is no heading: it lacks a cell for each column, or stands further up. */
        bool is_title = shape->column_count == 1 ? line + 1 < first && strchr(row->cells[0], ' ')
                                                 : row->count <= shape->cells[1];
        for (unsigned i = 0; i < shape->column_count && !is_title; i++) {
            unsigned cell = shape->cells[i];
            double value;
            bool is_setting = cell + 1 < row->count &&
                              gen2_row_number(&how->dialect, row->cells[cell + 1], &value) &&
                              gen2_setting_rate(row->cells[cell], value, "") != 0;
            if (!is_setting)
                gen2_heading_take(&shape->headings[i], row->cells[cell]);
        }
    }
}

/* What spreadsheets and scripts leave of a number: "#N/A", "null", "0.5x" or "about 0.5". */
static bool is_spoilt_number(const char *cell, const gen2_dialect *dialect)
{
    static const char *const WORDS[] = {"NA", "n/a", "null", "None", "Error", "overflow"};
    for (size_t i = 0; i < GEN2_COUNT(WORDS); i++)
        if (strcasecmp(cell, WORDS[i]) == 0)
            return true;
    if (*cell == '#')
        return isupper((unsigned char)cell[1]) && strpbrk(cell, "/!?") && !strchr(cell, ' ');
    const char *blank = strchr(cell, ' ');
    if (!blank)
        return *cell && strchr("0123456789+-.", *cell);
    return islower((unsigned char)*cell) && strchr(blank, dialect->decimal_mark) &&
           !strpbrk(cell, ":=") && gen2_row_number(dialect, blank + 1, &(double){0});
}

/* Headings and settings start with a word, and pandas numbers its columns after an empty cell. */
static bool is_damaged_sample(head *top, size_t line, const reading *how)
{
    bool has_numbers = sample_cells(top, line, how);
    const gen2_row *row = &top->row;
    if (!*row->cells[0] && strcmp(row->cells[1], "0") == 0 &&
        (row->count == 2 || strcmp(row->cells[2], "1") == 0))
        return false;
    const char *cell = row->cells[__builtin_ctzll(how->cells)];
    bool is_label = isalpha((unsigned char)*cell) || *cell == '#' || *cell == '%';
    return is_spoilt_number(cell, &how->dialect) || (has_numbers && !is_label);
}

gen2_status gen2_text_refuse_long_line(uint64_t number, size_t length, gen2_error *error)
{
    return GEN2_FAIL(
        error, GEN2_ERR_INPUT,
        "line %llu has %zu bytes or more, and the limit is %d; put one sample on each line",
        (unsigned long long)number, length, GEN2_MAX_LINE - 1);
}

static gen2_status check_limits(const head *top, const reading *how, gen2_error *error)
{
    if (top->count && top->long_line >= top->numbers[top->count / 2])
        return gen2_text_refuse_long_line(top->long_line, top->long_line_bytes, error);
    if (how->cells && how->cell_count == GEN2_MAX_CELLS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it has over %d columns, which is the limit; put one sample on each line",
                         GEN2_MAX_CELLS - 1);
    if (!how->cells && top->count == HEAD_LINES)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it is text, but not a table of numbers, or has more than the limit of %d "
                         "lines above its samples",
                         HEAD_LINES / 2);
    if (!how->cells)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it is text, but not a table of numbers with one sample on each line");
    return GEN2_OK;
}

static gen2_status shape_from_head(gen2_text_shape *shape, head *top, gen2_error *error)
{
    reading how = {0};
    if ((top->count && choose_reading(top, shape->dialect, &how, error) != GEN2_OK) ||
        check_limits(top, &how, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    size_t first = first_sample_line(top, &how);
    if (first == top->count)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "its lines have no columns of numbers in common");
    *shape = (gen2_text_shape){
        .dialect = how.dialect, .first_line = top->numbers[first], .cell_count = how.cell_count};
    shape->rate_hz = find_stated_rate(top, first, &how.dialect);
    for (unsigned i = 0; i < GEN2_MAX_CELLS; i++)
        if (how.cells >> i & 1)
            shape->cells[shape->column_count++] = i;
    if (first && is_damaged_sample(top, first - 1, &how))
        shape->dropped_line = top->numbers[--first];
    take_headings(shape, top, first, &how);
    return GEN2_OK;
}

gen2_status gen2_text_find_shape(gen2_text_shape *shape, gen2_source *source, gen2_error *error)
{
    head *top = gen2_allocate(1, sizeof *top, error);
    if (!top)
        return GEN2_ERR_SYSTEM;
    gen2_status status = read_head(top, source, error);
    if (status == GEN2_OK)
        status = shape_from_head(shape, top, error);
    for (size_t line = 0; line < top->count; line++)
        free(top->lines[line]);
    free(top);
    return status;
}
