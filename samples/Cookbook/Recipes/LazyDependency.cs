// A constructor parameter is built with its owner, needed or not. An IInstance<T> builds nothing until Get.
namespace Cookbook.LazyDependency;

[Dependent]
public sealed class Mailer
{
    private readonly Journal _journal;

    public Mailer(Journal journal) => (_journal = journal).Write("mailer built");

    public void SendReceipt() => _journal.Write("receipt sent");
}

[Dependent]
public sealed class Metrics
{
    private readonly Journal _journal;

    public Metrics(Journal journal) => (_journal = journal).Write("metrics built");

    public void CountSale() => _journal.Write("sale counted");
}

[Dependent]
public sealed record EagerCheckout(Mailer Mailer, Metrics Metrics);

[Dependent]
public sealed class Checkout(IInstance<Mailer> mailer, Metrics metrics, Journal journal)
{
    public void Finish(bool wantsMail)
    {
        journal.Write("checkout finished");
        if (wantsMail)
        {
            mailer.Get().SendReceipt();
        }

        metrics.CountSale();
    }
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        Journal.Write("- plain injection");
        await UseAsync<EagerCheckout>(_ => { });
        Journal.Write("- lazy, no mail wanted");
        await UseAsync<Checkout>(checkout => checkout.Finish(wantsMail: false));
        Journal.Write("- lazy, mail wanted");
        await UseAsync<Checkout>(checkout => checkout.Finish(wantsMail: true));
    }
}
