#include "files/recording/columns.h"

#include "files/recording/recording.h"
#include "files/recording/texture.h"
#include "files/recording/trial.h"
#include "files/recording/zero_level.h"
#include "util/error.h"

/* Of I's power. A Q with more would show the reader's commands too. */
#define MAX_SILENT_Q_SHARE 0.25

enum {
    /* As many as a mixed-signal oscilloscope has. Each trial reads them all. */
    MAX_TRIED_COLUMNS = 20,
};

/* One column as an envelope, or two as I and Q. */
typedef struct candidate {
    unsigned column, q_column;
    gen2_overheard heard;
} candidate;

static candidate try_columns(gen2_recording *recording, unsigned column, unsigned q_column,
                             bool fits_zero)
{
    gen2_recording_set_columns(recording, column, q_column);
    if (fits_zero)
        gen2_fit_baseline(recording);
    candidate found = {column, q_column, gen2_try_reading(recording, NULL, 0, false).heard};
    gen2_recording_set_baseline(recording, 0);
    return found;
}

/* Replies count first, since a line that keys the transmitter shows every command too. */
static bool outdoes(const candidate *a, const candidate *b)
{
    if (gen2_clearly_more(b->heard.checked_replies, a->heard.checked_replies))
        return false;
    return gen2_clearly_more(a->heard.checked_replies, b->heard.checked_replies) ||
           gen2_clearly_more(a->heard.commands, b->heard.commands);
}

/* Q that shows no command holds next to none of the carrier, so a strong one is something else. So
 * is one that shows no reply and has noise of another size, like a line that keys the reader. */
static bool cannot_be_q(gen2_recording *recording, const candidate *other, const candidate *signal)
{
    bool lacks_replies = signal->heard.checked_replies && !other->heard.checked_replies;
    if (!signal->heard.commands || (other->heard.commands && !lacks_replies))
        return false;
    gen2_recording_set_columns(recording, signal->column, other->column);
    gen2_column_pair pair = gen2_compare_columns(recording);
    return pair.q_power > MAX_SILENT_Q_SHARE * pair.i_power &&
           (!other->heard.commands || !pair.equal_noise);
}

static void take_channel(gen2_recording *recording, gen2_layout *layout, const unsigned *columns,
                         unsigned count, unsigned index)
{
    gen2_recording_set_columns(recording, columns[index], columns[index]);
    gen2_layout_warn(
        layout,
        "reading channel %u of %u as an envelope, since it decodes best; --channel picks another%s",
        index + 1, count, count == 2 ? ", and --channels 1 takes both as I and Q" : "");
}

/* Spares ordinary recordings the trials. A strong trigger beside a faint envelope is nearly in line
 * too, but holds no commands. */
static bool are_plainly_i_and_q(gen2_recording *recording, unsigned i, unsigned q)
{
    gen2_column_pair pair = gen2_compare_columns(recording);
    if (!pair.equal_noise || !(pair.in_line || pair.circling))
        return false;
    unsigned stronger = pair.q_power > pair.i_power ? q : i;
    if (pair.in_line)
        gen2_recording_set_columns(recording, stronger, stronger);
    bool has_command = gen2_shows_a_command(recording);
    gen2_recording_set_columns(recording, i, q);
    return has_command;
}

static void choose_of_two(gen2_recording *recording, gen2_layout *layout, const unsigned *columns)
{
    if (are_plainly_i_and_q(recording, layout->column, layout->q_column))
        return;
    candidate pair = try_columns(recording, layout->column, layout->q_column, true);
    /* Fitting a zero takes several trials, which I and Q that decode well are spared. */
    bool fits_zero = !pair.heard.checked_replies || pair.heard.stats.bad_crcs;
    candidate singles[] = {try_columns(recording, columns[0], columns[0], fits_zero),
                           try_columns(recording, columns[1], columns[1], fits_zero)};
    bool best = outdoes(&singles[1], &singles[0]);
    if (outdoes(&singles[best], &pair) || (!outdoes(&pair, &singles[best]) &&
                                           cannot_be_q(recording, &singles[!best], &singles[best])))
        take_channel(recording, layout, columns, 2, best);
    else
        gen2_recording_set_columns(recording, pair.column, pair.q_column);
}

static gen2_status refuse_columns(unsigned count, const char *finding, gen2_error *error)
{
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "it has %u columns of samples%s; pick an envelope with --channel N, and if "
                     "they are I/Q pairs say how many with --channels",
                     count, finding);
}

static gen2_status choose_of_many(gen2_recording *recording, gen2_layout *layout,
                                  const unsigned *columns, unsigned count, gen2_error *error)
{
    candidate singles[MAX_TRIED_COLUMNS] = {0};
    unsigned best = 0, rivals = 0, rival = 0;
    for (unsigned i = 0; i < count; i++) {
        singles[i] = try_columns(recording, columns[i], columns[i], true);
        best = outdoes(&singles[i], &singles[best]) ? i : best;
    }
    if (!singles[best].heard.commands)
        return refuse_columns(count, ", and none starts with a reader's commands", error);
    for (unsigned i = 0; i < count; i++) {
        if (i != best && !outdoes(&singles[best], &singles[i])) {
            rivals++;
            rival = i;
        }
    }
    if (!rivals) {
        take_channel(recording, layout, columns, count, best);
        return GEN2_OK;
    }
    unsigned first = best < rival ? best : rival;
    if (rivals == 1 && best + rival == 2 * first + 1) {
        candidate pair = try_columns(recording, columns[first], columns[first + 1], true);
        if (!outdoes(&singles[best], &pair)) {
            gen2_layout_warn(layout,
                             "reading channels %u and %u of %u as I and Q, since they decode best; "
                             "--channel picks one",
                             first + 1, first + 2, count);
            return GEN2_OK;
        }
    }
    return refuse_columns(count, ", and several decode as well as one another", error);
}

static unsigned count_signals(const gen2_layout *layout)
{
    return layout->columns - (unsigned)__builtin_popcountll(layout->clock_columns);
}

gen2_status gen2_choose_columns(gen2_recording *recording, gen2_layout *layout, gen2_error *error)
{
    unsigned count = count_signals(layout);
    if (count > MAX_TRIED_COLUMNS)
        return refuse_columns(count, "", error);
    unsigned columns[MAX_TRIED_COLUMNS] = {0};
    for (unsigned column = 0, found = 0; found < count; column++)
        if (!(layout->clock_columns >> column & 1))
            columns[found++] = column;
    if (count > 2)
        return choose_of_many(recording, layout, columns, count, error);
    choose_of_two(recording, layout, columns);
    return GEN2_OK;
}

gen2_status gen2_keep_columns(const gen2_layout *layout, gen2_error *error)
{
    return count_signals(layout) > 2 ? refuse_columns(count_signals(layout), "", error) : GEN2_OK;
}

void gen2_part_column(gen2_recording *recording, gen2_layout *layout)
{
    if (layout->columns > 1 || layout->segment_count || !gen2_samples_alternate(recording))
        return;
    layout->by_columns = false;
    layout->columns = 2;
    if (try_columns(recording, 0, 1, true).heard.checked_commands) {
        gen2_layout_warn(layout, "reading its numbers as I and Q in turn, which they look like; "
                                 "--channel 1 takes them as an envelope");
        return;
    }
    layout->columns = 1;
    gen2_recording_set_columns(recording, 0, 0);
}
