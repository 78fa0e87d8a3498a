/* lwIP needs this file. Its defaults suit the boards. */
#define LWIP_RAND() rand()
