/* The times' keys and columns, from the past's `moment`.
 *
 * A tree's keys are some readings of one quantity, from fine to coarse, and then the last symbols.
 * Its integer settings are how many symbols, the quantity, and then for each other key a divisor
 * and a modulus. A size's reading is its rank among the N_MARKS numbers that are the other setting,
 * and the clock's is the hour of the week.
 *
 * The regression's settings are its columns' centres and then their scales. */
#include "nested/bytes.h"

#define N_MARKS 63
#define N_TIME_COLUMNS 16

enum { OF_PACE, OF_AGE, OF_CLOCK };

/* Or -1 if it is not known. */
static int32_t time_reading(const blsm_moment *moment, int32_t quantity, const float *marks)
{
    if (quantity == OF_CLOCK)
        return isnan(moment->clock) ? -1 : (int32_t)(moment->clock / 3600);
    float size = quantity == OF_PACE ? moment->sizes[0] : moment->age_size;
    int32_t rank = 0;
    for (int32_t step = (N_MARKS + 1) / 2; step; step /= 2)
        rank += step * (marks[rank + step - 1] < size);
    return isnan(size) ? -1 : rank;
}

static void time_keys(const blsm_input *input, void *memory, const blsm_past *past, void *row)
{
    (void)memory;
    int32_t *keys = row, n_symbols = input->integers[0], n_readings = input->width - n_symbols;
    int32_t reading = time_reading(&past->moment, input->integers[1], input->numbers);
    /* Training has cases that have no earlier event or wait, but none with an unknown past. */
    int32_t unknown = isnan(past->moment.age) ? BLSM_UNSEEN : BLSM_MISSING;
    const int32_t *rule = input->integers + 2;
    for (int32_t i = 0; i < n_readings; i++, rule += 2)
        keys[i] = reading < 0 ? unknown : BLSM_FIRST_CODE + reading / rule[0] % rule[1];
    for (int32_t i = n_readings, at = past->length - n_symbols + 1; i < input->width; i++, at++)
        keys[i] = past->codes[at > 0 ? at : 0];
}

TARGET static void time_columns(const blsm_input *input, void *memory, const blsm_past *past,
                                void *row)
{
    (void)memory;
    const blsm_moment *moment = &past->moment;
    float x[N_TIME_COLUMNS] = {moment->sizes[0], moment->sizes[1], moment->sizes[2],
                               moment->means[0], moment->means[1], moment->age_size};
    if (input->width == N_TIME_COLUMNS) { /* waves of the day and the week, and their overtones */
        float *wave = x + 8;
        for (double period = BLSM_DAY; period <= BLSM_WEEK; period *= 7, wave += 4) {
            float angle = (float)(2 * BLSM_PI * moment->clock / period);
            wave[0] = sinf(angle), wave[1] = cosf(angle);
            wave[2] = 2 * wave[0] * wave[1], wave[3] = 1 - 2 * wave[0] * wave[0];
        }
    }
    const float *centre = input->numbers, *scale = centre + input->width;
    for (int32_t i = 0; i < input->width; i++)
        x[i] = isnan(x[i]) ? 0 : (x[i] - centre[i]) * scale[i];
    for (int32_t i = 0; i < input->width; i += LANES)
        to_bytes((int8_t *)row + i, LOAD(x + i));
}

static const blsm_source time_keys_source = {
    .name = "time keys", .looks_far = true, .at_case = time_keys};
static const blsm_source time_columns_source = {
    .name = "time columns", .looks_far = true, .at_case = time_columns};
