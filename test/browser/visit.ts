import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';

export const phone = { viewport: { width: 360, height: 740 } };

/** The page, open for one test. Whatever the test does, the page must behave throughout. */
export class Visit {
  readonly page: Page;
  /** Lets the browser log the requests that fail, for a test that makes them fail. */
  expectsFailedRequests = false;
  readonly #misdeeds: string[] = [];

  private constructor(page: Page) {
    this.page = page;
  }

  static async open(
    browser: Browser,
    url: string,
    options: BrowserContextOptions = {},
  ): Promise<Visit> {
    const visit = new Visit(await browser.newPage(options));
    onTestFinished(async () => {
      await visit.page.context().close();
      expect(visit.#misdeeds).toEqual([]);
    });
    await visit.#watch(url);
    // The clock runs as usual, but `waitFor` can shorten the wait between two refreshes.
    await visit.page.clock.install();
    await visit.page.goto(url);
    await visit.page.locator('#health:not(:has-text("Asking the node"))').waitFor();
    return visit;
  }

  async #watch(url: string): Promise<void> {
    const { page } = this;
    page.on('pageerror', (error) => this.#misdeeds.push(`exception: ${error.message}`));
    page.on('request', (request) => {
      if (!request.url().startsWith(url)) this.#misdeeds.push(`request: ${request.url()}`);
    });
    page.on('console', (message) => {
      const excused = this.expectsFailedRequests && message.text().startsWith('Failed to load');
      if (!excused) this.#misdeeds.push(`console: ${message.text()}`);
    });
    await page.addInitScript(() => {
      addEventListener('securitypolicyviolation', (event) =>
        console.error(`violated ${event.violatedDirective}`),
      );
    });
  }

  /** As the reader sees it, with each run of white space as one space. */
  async text(selector: string): Promise<string> {
    return (await this.page.locator(selector).innerText()).replace(/\s+/g, ' ').trim();
  }

  /** Hurries the page's refreshes along until the element has that text. */
  async waitFor(selector: string, text: string): Promise<void> {
    const refreshed = async (): Promise<string> => {
      await this.page.clock.fastForward(500);
      return this.text(selector);
    };
    await expect.poll(refreshed).toContain(text);
  }

  /** Returns the verdict. */
  async verify(attestation: unknown, key?: string): Promise<string> {
    const text = typeof attestation === 'string' ? attestation : JSON.stringify(attestation);
    await this.page.getByLabel('Attestation', { exact: true }).fill(text);
    if (key !== undefined) await this.page.getByLabel('Public key').fill(key);
    await this.page.getByRole('button', { name: 'Verify' }).click();
    return this.text('#verdict > *');
  }

  /** By how many pixels the page is wider than the window. */
  overflow(): Promise<number> {
    return this.page.evaluate(
      () => document.documentElement.scrollWidth - document.documentElement.clientWidth,
    );
  }
}
