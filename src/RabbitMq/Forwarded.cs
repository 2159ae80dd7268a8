using System.Runtime.CompilerServices;
using Phased;

// Version 0.1 had this type in this assembly.
[assembly: TypeForwardedTo(typeof(SubscriptionOptions))]
