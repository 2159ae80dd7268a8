using Layered.Domain;
using Phased;
using Phased.Injection;

namespace Layered.Application;

public interface IMailer
{
    Task SendAsync(string address, string text);
}

public sealed class CreditRefusedException(string message) : Exception(message);

[RequestScoped]
public sealed class Customers
{
    private const decimal CreditLimit = 1_000;

    [Injected]
    private IMailer Mailer { get; }

    /// <summary>An exception here rolls the order back, so no mail goes out and no other service hears of it.</summary>
    public void CheckCredit([Observes(During = TransactionPhase.BeforeCompletion)] OrderPlaced e)
    {
        if (e.Total.Amount > CreditLimit)
        {
            throw new CreditRefusedException($"{e.Customer} may order for {CreditLimit} {e.Total.Currency} at most.");
        }
    }

    public Task Confirm([ObservesAsync(Durable = true, Name = "confirm-order")] OrderPlaced e) =>
        Mailer.SendAsync(e.Customer, $"Please pay {e.Total.Amount} {e.Total.Currency}.");
}
