using System.Runtime.CompilerServices;
using Phased;

// Version 0.1 had these types in this assembly.
[assembly: TypeForwardedTo(typeof(DeadLetter))]
[assembly: TypeForwardedTo(typeof(IOutboxTenants))]
[assembly: TypeForwardedTo(typeof(OutboxOptions))]
[assembly: TypeForwardedTo(typeof(OutboxStatus))]
