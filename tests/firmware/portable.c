/* A small stack machine that any C compiler builds without a library. It is never run. */
static volatile unsigned char port;
static int stack[16];
static unsigned char depth;

static void print(const char *text) {
    while (*text) {
        while (port & 0x80) {
        }
        port = *text++;
    }
}

static void print_number(unsigned number) {
    for (signed char shift = 12; shift >= 0; shift -= 4) {
        port = "0123456789ABCDEF"[number >> shift & 15];
    }
}

static void push(int value) {
    if (depth == sizeof stack / sizeof *stack) {
        print("The stack is full\n");
    } else {
        stack[depth++] = value;
    }
}

static int pop(void) {
    if (depth == 0) {
        print("The stack is empty\n");
        return 0;
    }
    return stack[--depth];
}

static void sort(void) {
    for (unsigned char end = 1; end < depth; end++) {
        int value = stack[end];
        unsigned char place = end;
        for (; place > 0 && stack[place - 1] > value; place--) {
            stack[place] = stack[place - 1];
        }
        stack[place] = value;
    }
}

static unsigned checksum(void) {
    unsigned crc = 0xFFFF;
    for (unsigned char index = 0; index < depth; index++) {
        crc ^= stack[index];
        for (unsigned char bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
        }
    }
    return crc;
}

int main(void) {
    print("Stack machine, version 1.0\n");
    for (;;) {
        switch (port) {
        case 0: push(port); break;
        case 1: push(pop() + pop()); break;
        case 2: push(-pop()); break;
        case 3: push(pop() & pop()); break;
        case 4: push(pop() << 3); break;
        case 5: sort(); break;
        case 6: push(checksum()); break;
        case 7: print_number(pop()); break;
        default: print("Unknown command\n");
        }
    }
}
