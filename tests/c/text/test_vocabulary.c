#include "check.h"
#include "text/vocabulary.h"

#include <string.h>

#define N 20000

int main(void)
{
    static char text[8 * N];
    static int32_t drawn[N], numbers[8 * N], number_of_drawn[N];
    uint8_t ends_word[256] = {[','] = 1, ['\n'] = 1};
    blsm_vocabulary words = {0};
    uint64_t state = 1;
    int32_t n_distinct = 0;
    for (int round = 0; round < 3; round++) {
        int size = 0;
        for (int i = 0; i < N; i++) {
            drawn[i] = (int32_t)(generator_uint32(&state) % N);
            size += snprintf(text + size, 8, "%.0d%c", drawn[i], i % 7 ? ',' : '\n'); /* 0 is "" */
        }
        text[size++] = 'x';
        CHECK(blsm_number_words(&words, (uint8_t *)text, (size_t)size, ends_word, numbers) == N);
        for (int i = 0; i < N; i++) {
            if (!number_of_drawn[drawn[i]])
                number_of_drawn[drawn[i]] = ++n_distinct;
            CHECK(numbers[i] == number_of_drawn[drawn[i]] - 1);
            CHECK(atoi(words.spellings + words.starts[numbers[i]]) == drawn[i]);
        }
    }
    CHECK(words.n_words == (size_t)n_distinct);
    blsm_vocabulary_free(&words);
    return 0;
}
