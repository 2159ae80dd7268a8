// A producer builds what the container cannot: here, a logger that needs a configuration.
// Without the producer the start fails, and the message names ModeLogger, Default and the parameter of Checkout.
namespace Cookbook.ConfiguredProduct;

public sealed record LogMode(bool Info, bool Debug);

public sealed class ModeLogger(LogMode mode)
{
    public string Format(string message) => $"{(mode.Debug ? "DEBUG" : mode.Info ? "INFO" : "LOG")}: {message}";
}

public sealed class Loggers
{
    [Producer]
    public ModeLogger Create() => new(new LogMode(Info: false, Debug: true));
}

[Dependent]
public sealed class Checkout(ModeLogger logger)
{
    public string Finish() => logger.Format("checkout finished");
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        // Beans need no host.
        var services = new ServiceCollection();
        services.AddBeans();
        await using var container = services.BuildServiceProvider();

        Journal.Write(container.GetRequiredService<Checkout>().Finish());
    }
}
