using Microsoft.Playwright;

namespace Phased.Tests;

/// <summary>The Chromium on PATH, started at its first use and shared by the tests of a class.</summary>
public sealed class Chromium : IAsyncDisposable
{
    private static readonly string? Executable = (
        from folder in (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        from name in new[] { "chromium", "chromium-browser", "chromium.exe" }
        select Path.Combine(folder, name)).FirstOrDefault(File.Exists);

    private IPlaywright? _playwright;
    private IBrowser? _browser;

    /// <summary>Opens a page with a profile of its own, or skips the test when there is no browser.</summary>
    public async Task<IPage> NewPageAsync(BrowserNewPageOptions? options = null)
    {
        Assert.SkipWhen(Executable is null, "There is no chromium on PATH.");
        _playwright ??= await Playwright.CreateAsync();
        _browser ??= await _playwright.Chromium.LaunchAsync(new()
        {
            ExecutablePath = Executable,
            Args = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--disable-gpu", "--no-first-run"],
        });

        var patience = (float)Deadline.Limit.TotalMilliseconds;
        Assertions.SetDefaultExpectTimeout(patience);
        var page = await _browser.NewPageAsync(options);
        page.SetDefaultTimeout(patience);
        return page;
    }

    public async ValueTask DisposeAsync()
    {
        await (_browser?.DisposeAsync() ?? default);
        _playwright?.Dispose();
    }
}
