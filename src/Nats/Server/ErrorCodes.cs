namespace Phased;

/// <summary>The numbers by which JetStream tells its errors apart.</summary>
internal static class ErrorCodes
{
    public const int NoSuchConsumer = 10014;
    public const int NoSuchMessage = 10037;
    public const int MessageTooLarge = 10054;
    public const int HeadersTooLarge = 10097;
}
